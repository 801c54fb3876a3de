from foragesim import Outcome, PiecewiseSystem, solve_piecewise


def field(t, x, above):
    position, speed = x
    friction = -1 / (0.8 + speed) if above[0] else 1 / (1.2 - speed)
    return [speed, friction - position]


belt = PiecewiseSystem(field, surfaces=[lambda t, x: x[1] - 0.2])
path = solve_piecewise(belt, initial=[0.04, -0.01], span=20)
assert path.outcome is Outcome.FINISHED, path.outcome.message
print(path.segments)  # start, end, sliding, regime
print(path([1.0, 2.5]))  # states at any times, as [time, coordinate]

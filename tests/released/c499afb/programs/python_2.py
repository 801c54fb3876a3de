import foragesim


def lotka_volterra(time, densities):
    mite, predator = densities
    eaten = 1.27 * mite * predator  # no handling time
    return [mite * (1 - mite / 4) - eaten, 0.3 * eaten - 0.5 * predator]


result = foragesim.validate("handled-prey", against=lotka_volterra, budget=10)
assert result.verdict == "differs"
print(result.reason)

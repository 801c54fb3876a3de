"""Scenarios written in a line, and the same scenario in other units."""

from hypothesis import strategies as st

from foragesim.scenarios.community import Community

rates = st.floats(0.3, 3).map(lambda value: round(value, 3))
pairs = st.lists(rates, min_size=2, max_size=2)


def prey(initial, growth_rate=1.0, search_rate=1.0, handling_time=0.0, conversion=1.0, **more):
    growth = "logistic" if "capacity" in more else "exponential"
    return {
        "initial": initial,
        "growth": growth,
        "growth_rate": growth_rate,
        "search_rate": search_rate,
        "handling_time": handling_time,
        "conversion": conversion,
    } | more


def community(foods, predators=1.0, mortality=1.0, duration=10.0, patches=1, samples=201, **more):
    movement = {"movement": "best-patch"} if patches > 1 else {}
    return Community.model_validate(
        {
            "format": 1,
            "kind": "community",
            "duration": duration,
            "samples": samples,
            "patches": patches,
            "prey": {f"p{i + 1}": food for i, food in enumerate(foods)},
            "predator": {"initial": predators, "mortality": mortality} | movement | more,
        }
    )


def patchy(foods, *arguments, **options):
    """One prey type in each patch."""
    homes = [food | {"patch": j + 1} for j, food in enumerate(foods)]
    return community(homes, *arguments, patches=len(foods), **options)


def game(x, y, growth=(1.5, 0.5), mortality=(1, 0.4), search=(1, 1), gain=(0.5, 0.5), **more):
    grazer = prey(x, list(growth), list(search), 0, list(gain), movement="best-patch")
    return community([grazer], y, list(mortality), patches=2, **more)


def in_units(scenario, prey_unit, predator_unit, time_unit):
    """Prey densities, predator densities and times are multiplied by these."""
    factors = {
        "initial": prey_unit,
        "capacity": prey_unit,
        "growth_rate": 1 / time_unit,
        "search_rate": 1 / (time_unit * predator_unit),
        "handling_time": time_unit * predator_unit / prey_unit,
        "conversion": predator_unit / prey_unit,
    }

    def times(value, factor):
        return [v * factor for v in value] if isinstance(value, tuple) else value * factor

    changes = {
        f"prey.{name}.{key}": times(getattr(food, key), factor)
        for name, food in scenario.prey.items()
        for key, factor in factors.items()
        if getattr(food, key) is not None
    }
    return scenario.with_values(
        changes
        | {
            "duration": scenario.duration * time_unit,
            "predator.initial": scenario.predator.initial * predator_unit,
            "predator.mortality": times(scenario.predator.mortality, 1 / time_unit),
        }
    )

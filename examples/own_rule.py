"""Give the predators a rule of your own, and test your own equation for it."""

import foragesim

mite = {"initial": 3, "growth": "logistic", "growth_rate": 1, "capacity": 4}
mite |= {"search_rate": 1, "handling_time": 0.2, "conversion": 0.1}
scenario = {"format": 1, "kind": "community", "title": "Rare prey are overlooked", "duration": 2}
scenario |= {"prey": {"mite": mite}, "predator": {"initial": 1.5, "mortality": 0.1}}


def overlook_rare(predator, prey):
    """The probability of an attack: one half at a density of 4."""
    return prey.density / (4 + prey.density)


def holling(attacks, x, y):
    intake = attacks / (1 + 0.2 * attacks)
    return [x * (1 - x / 4) - intake * y, (0.1 * intake - 0.1) * y]


right = ("converges", lambda time, n: holling(n[0] ** 2 / (4 + n[0]), *n))  # type III
wrong = ("differs", lambda time, n: holling(n[0], *n))  # type II, which ignores the rule

# A sample of 100 real predators follows the rule, and is judged at the usual tolerance of 1%.
for expected, f in (right, wrong):
    result = foragesim.validate(scenario, rule=overlook_rare, against=f)
    print(result.findings[0])
    print("Open", result.save(f"results/own-rule-{expected}", force=True) / "report.html")
    assert result.verdict == expected

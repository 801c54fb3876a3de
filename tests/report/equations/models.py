"""Scenarios that are printed in several formats."""

from tests.meanfield.classical.communities import community, prey
from tests.meanfield.derived.webs import hunter, logistic, move, predation, web

HOLLING = web(
    predation(hunter(a="a", h="h", e="e", m="m")), {"a": 1.2, "h": 0.3, "e": 0.5, "m": 0.6}
)
QUARRELS = web(
    predation(
        hunter(
            states=["angry"],
            a="0.7 + 0.1 * prey",
            h="0.2 + 0.1 * prey",
            quarrel=move("searching", "angry", 2, meets="predator.searching", partner_to="angry"),
            part=move("angry", "searching", after=0.4),
        )
    )
)
SEASONS_AND_STAGES = web(
    predation(
        hunter(grow=move("young", "searching", after=1.5, slow=True))
        | {"states": ["young", "searching", "handling"], "initial": {"young": 1, "searching": 1}},
        logistic("prey", birth={"rate": "1 + 0.5 * sin(2 * pi * time)", "offspring": 1}),
    )
)
CUBIC = web(predation(hunter(spoil=move("handling", "searching", "predator.handling^3 + 0.1"))))
HARVEST = web(
    {"fish": {"initial": 3}},
    equations={"fish'": "fish * (1 - fish / 4) - 0.9 * (fish > 1.5) * fish"},
)

NAMES = [
    *("lambda", "T", "c", "if", "TRUE", "recursive", "list", "state", "exp", "times", "habitat"),
    *("λ", "a1", "a_1", "a 1", "t", "inf", "_x", "2nd", "$\\input{x}%&^~#", '<b>"&amp;', "蜘蛛"),
]
_SUM = " + ".join(f"{k + 1} * `{name}`" for k, name in enumerate(NAMES))
_PREY = "<i>A. pisum</i> & co's \\_"
AWKWARD = web(
    {_PREY: {"initial": 2}, "function": {"initial": 1}, "Větší": {"initial": 3, "constant": True}},
    {name: 1 / (k + 2) ** 2 for k, name in enumerate(NAMES)} | {"tiny": 1.5e-7, "minus": -2},
    title='A title\nstop("no") </p><script> --> \\end{align*}',
    equations={
        "else": "`my sum` * (0 < tiny < 1 and not minus > 0 or 0) + (minus == 1) + (minus != 1)",
        "my sum": _SUM,
        "odd": "-2^2 + minus^2 + 2^-1^2 + 8 / 4 / 2 - (1 - 2) + log(3) * sqrt(2) + tiny * 1e6",
        f"{_PREY}'": f"(odd - `{_PREY}` - function / else) * `{_PREY}` + min(abs(minus), 3, 4)",
        "function'": f"(max(`{_PREY}`, 0.1) / Větší - exp(-time) + cos(pi * time) - 1) * function",
    },
)
AWKWARD_COMMUNITY = community([prey(2, handling_time=0.2, capacity=5)]).with_values(
    {"prey": {name: prey(2, handling_time=0.2, capacity=5) for name in ("a1", "m", "A. pisum")}}
)

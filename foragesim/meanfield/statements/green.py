"""Green's (1990) two kinds: foragers that leave patches, and hosts with parasitoids."""

from foragesim.meanfield.parasitoids import model_name
from foragesim.meanfield.statements.statement import Draft, Statement, formula
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parasitoids import HostParasitoid

_ESCAPE = {
    "Nicholson-Bailey": "exp(-a * P)",
    "May": "(1 + a * P / k)^(-k)",
    # The aggregation is k at the equilibrium, where one host in R escapes.
    "proportional aggregation": "R^(-a * P / (k * (R^(1 / k) - 1)))",
    "power-law aggregation": "(1 + a * P / shape)^(-shape)",
}
_SHAPE = "k * (a * P / (k * (R^(1 / k) - 1)))^g"


def _parameters(draft: Draft, scenario: Scenario, **keys: str) -> dict[str, str]:
    """The names of those that the scenario sets."""
    tables = scenario.as_dict()
    places = {letter: key.split(".") for letter, key in keys.items()}
    return {
        letter: draft.parameter(letter, tables[table][field], keys[letter])
        for letter, (table, field) in places.items()
        if field in tables[table]
    }


def leaving(scenario: PatchLeaving, model: str | None = None) -> Statement:
    """Eqs. 3, 4 and 7. Only a rule that ignores what has been found gives a short formula."""
    draft, rule = Draft(scenario, model), scenario.predator.leaving_rule
    known = {"N": "prey", "P": "predator"} | _parameters(
        draft,
        scenario,
        r="prey.growth_rate",
        e="predator.conversion",
        m="predator.mortality",
        h="predator.handling_time",
        tau="predator.travel_time",
        s="predator.residence_time",
    )
    notes, lacks, response = [], "", None
    if rule == "exhaustive" or (rule == "fixed-time" and scenario.predator.residence_time):
        text = "N / (tau + 1 + h * N)" if rule == "exhaustive" else "s * N / (tau + s + h * s * N)"
        response = formula(text, **known)
    else:
        lacks = f"the intake under the {rule} leaving rule has no formula"
        notes = [
            "The intake is G / (T + travel time + G × handling time), where G prey are found in an "
            "average visit of length T. foragesim response gives its values."
        ]
    known["intake"] = draft.intake("prey", response)
    rates = {"prey": "r * N - intake * P", "predator": "(e * intake - m) * P"}
    return draft.statement({n: formula(t, **known) for n, t in rates.items()}, notes, lacks=lacks)


def parasitoids(scenario: HostParasitoid, model: str | None = None) -> Statement:
    """Eqs. 9 to 14."""
    draft = Draft(scenario, model)
    known = {"H": "host", "P": "parasitoid"} | _parameters(
        draft,
        scenario,
        R="host.fecundity",
        a="parasitoid.attack_rate",
        c="parasitoid.conversion",
        k="parasitoid.aggregation",
        g="parasitoid.aggregation_exponent",
        q="parasitoid.attack_exponent",
    )
    if scenario.parasitoid.attack_exponent:
        known["a"] = draft.helper("attack", formula("a * H^q", **known))
    if "shape" in (escape := _ESCAPE[model_name(scenario)]):
        known["shape"] = draft.helper("shape", formula(_SHAPE, **known))
    known["escape"] = draft.helper("escape", formula(escape, **known))
    rates = {"host": "R * H * escape", "parasitoid": "c * H * (1 - escape)"}
    return draft.statement(
        {name: formula(text, **known) for name, text in rates.items()},
        ["escape is the chance that a host is not attacked."],
        unpastable="it steps from one generation to the next",
    )

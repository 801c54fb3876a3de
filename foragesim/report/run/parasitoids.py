"""Hosts and parasitoids: how the risk is shared, and what that does to stability."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.comparison.side_by_side import SideBySide
from foragesim.meanfield.parasitoids import Equilibrium, equilibrium, escape_probability, model_name
from foragesim.report import style, words
from foragesim.report.page import Plate, Section
from foragesim.report.run.overview import describe_approach
from foragesim.report.series import ensemble_colour
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.parasitoids import HostParasitoid

_EXPLANATIONS = {
    "Nicholson-Bailey": (
        "Every host runs the same risk, as in Nicholson and Bailey's model. No host is sheltered "
        "when parasitoids abound, and its equilibrium is always unstable."
    ),
    "May": (
        "Hosts differ in their risk of attack, as in May's model; the smaller k, the more they "
        "differ. Attacks pile up on the exposed, which shelters the rest when parasitoids abound. "
        "With a fixed attack rate its equilibrium is stable exactly when k is below 1, and here k "
        "is {k:.4g}."
    ),
    "proportional aggregation": (
        "Hosts differ in their risk of attack, but less as parasitoids grow in number: k is "
        "{k:.4g} at the equilibrium and proportional to their density. That equilibrium is the "
        "same as in May's model, but the shelter is gone when it is needed, so it is always "
        "unstable (Green 1990, eq. 14)."
    ),
    "power-law aggregation": (
        "Hosts differ in their risk of attack, but less as parasitoids grow in number: k is "
        "{k:.4g} at the equilibrium and rises as their density to the power {exponent:g}. The "
        "larger that power, the less shelter is left when it is needed."
    ),
}
_HOST_DEPENDENT = (
    " The attack rate goes as host density to the power {:g}. That moves the equilibrium, but "
    "cannot make an unstable one stable (Hassell & Comins 1978). The curves below are for hosts "
    "at the equilibrium."
)
_LAWS = {"constant": ("constant k (May)", style.GREEN), "proportional": ("k ∝ P", style.VERMILION)}


def sections(run: SideBySide[HostParasitoid]) -> list[Section]:
    scenario = run.scenario
    parasitoid = scenario.parasitoid
    explanation = _EXPLANATIONS[model_name(scenario)].format(
        k=parasitoid.aggregation, exponent=parasitoid.exponent
    )
    if parasitoid.attack_exponent:
        explanation += _HOST_DEPENDENT.format(parasitoid.attack_exponent)
    balance = equilibrium(scenario)
    if balance is None:
        none = (
            "There is no equilibrium with both species within range. One needs a fecundity above "
            "1, and parasitoids that attack and breed."
        )
        return [Section("Equilibrium and stability", [none])]
    finding = (
        f"The equilibrium has {balance.host:.4g} hosts and {balance.parasitoid:.4g} parasitoids, "
        f"and is {balance.stability}: each generation multiplies a small disturbance by "
        f"{balance.multiplier:.4g}. {describe_approach(run, (balance.host, balance.parasitoid))}"
    )
    caption = (
        "Left: the share of hosts that escape attack, with a dot for each generation of the "
        "individuals. Right: the factor by which a disturbance grows; below 1 it dies away."
    )
    plate = Plate("escape-and-stability", _figure(run, scenario, balance), caption)
    return [Section("Equilibrium and stability", [explanation, finding, plate])]


def _laws(scenario: HostParasitoid) -> dict[str, tuple[str, str]]:
    """Those worth drawing beside the scenario's own, each with its label and colour."""
    parasitoid = scenario.parasitoid
    if parasitoid.attack_exponent:
        return {"constant": _LAWS["constant"]}
    if parasitoid.aggregation_law == "power":
        return _LAWS | {"power": (f"k ∝ P^{parasitoid.exponent:g}", style.PURPLE)}
    return _LAWS


def _figure(run: SideBySide, scenario: HostParasitoid, balance: Equilibrium) -> Figure:
    figure, (escape, stability) = style.panels(1, 2)
    _draw_escape(escape, run, scenario, balance)
    _draw_stability(stability, scenario, balance)
    style.legend(figure, 3)
    return figure


def _draw_escape(
    axis: Axes, run: SideBySide, scenario: HostParasitoid, balance: Equilibrium
) -> None:
    densities = np.linspace(0, 3 * max(balance.parasitoid, scenario.parasitoid.initial), 200)
    if model_name(scenario) == "Nicholson-Bailey":
        variants = {("equal risks", style.CLASSICAL): scenario}
    else:
        variants = {
            look: scenario.with_values({"parasitoid.aggregation_law": law})
            for law, look in _laws(scenario).items()
        }
    for (label, colour), variant in variants.items():
        escaping = [escape_probability(variant, density, balance.host) for density in densities]
        axis.plot(densities, escaping, color=colour, lw=1.3, label=label)
    ensemble = run.ensembles[0]
    hosts, parasitoids = (ensemble.columns[name][0] for name in scenario.species)
    escaped = hosts[1:] / scenario.host.fecundity / np.where(hosts[:-1] > 0, hosts[:-1], np.nan)
    label = f"one replicate of {words.ensemble_name(ensemble)}"
    axis.plot(parasitoids[:-1], escaped, ".", color=ensemble_colour(ensemble), label=label)
    axis.axvline(balance.parasitoid, color=style.GREY, ls=":", label="equilibrium")
    axis.set(xlabel="parasitoids, P", ylabel="share that escapes")
    axis.set(xlim=(0, densities[-1]), ylim=(0, 1.02))


def _draw_stability(axis: Axes, scenario: HostParasitoid, balance: Equilibrium) -> None:
    k = scenario.parasitoid.aggregation_for(1.0, None)
    span = [0.1, 10] if math.isinf(k) else [0.1, 10, k]
    values = np.geomspace(min(span), max(span), 60)
    for law, (label, colour) in _laws(scenario).items():
        multipliers = [_multiplier(scenario, value, law) for value in values]
        axis.plot(values, multipliers, color=colour, lw=1.3, label=label)
    axis.axhline(1, color=style.GREY, lw=0.8)
    if not math.isinf(k):
        axis.plot(k, balance.multiplier, "o", color=style.INK, label="this scenario")
    axis.set(xscale="log", xlabel="aggregation, k", ylabel="growth of a disturbance")


def _multiplier(scenario: HostParasitoid, k: float, law: str) -> float:
    try:
        varied = {"parasitoid.aggregation": k, "parasitoid.aggregation_law": law}
        balance = equilibrium(scenario.with_values(varied))
    except InputError:  # its equilibrium is out of range
        return math.nan
    return balance.multiplier if balance else math.nan

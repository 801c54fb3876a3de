import itertools
import warnings

import numpy as np
import pandas as pd

import foragesim
from foragesim.fitting.estimation import fit_response
from foragesim.fitting.pairs import pair_response
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import RESPONSES
from foragesim.scenarios.errors import InputWarning

PREY = (5, 10, 20, 40, 80, 160)


def frame_of(draw, predators=(1, 3), prey=PREY, time=24.0):
    """Trials whose counts are `draw(design, stream)`."""
    designs = itertools.product(prey, predators, [time])
    rows = [(*design, eaten) for k, design in enumerate(designs) for eaten in draw(design, k)]
    return pd.DataFrame(rows, columns=["prey", "predators", "time", "eaten"])


def from_formula(response, values, replaced, repeats=10, seed=0, **layout):
    random = np.random.default_rng(seed)

    def draw(design, _):
        mean = response.eaten(np.array(design, dtype=float), np.array(values), replaced)
        if replaced:
            return random.poisson(mean, repeats)
        return random.binomial(design[0], mean / design[0], repeats)

    return frame_of(draw, **layout)


def from_agents(forager, replaced, repeats=10, seed=0, **layout):
    return frame_of(lambda design, k: forager.eaten(design, replaced, repeats, seed, k), **layout)


def as_means(frame):
    grouped = frame.groupby(["prey", "predators", "time"])["eaten"]
    return grouped.agg(mean="mean", se="sem", n="size").reset_index()


def fitted(frame, model, replaced, **options):
    return fit_response(RESPONSES[model], read_trials(frame, Reading(replaced)), **options)


def overdispersed(response, values, replaced, rho, repeats=6, seed=0, **layout):
    """Beta-binomial or negative binomial counts."""
    random = np.random.default_rng(seed)

    def draw(design, _):
        mean = response.eaten(np.array(design, dtype=float), np.array(values), replaced)
        if replaced:
            return random.poisson(mean * random.gamma(1 / rho, rho, repeats))
        size, share = 1 / rho - 1, mean / design[0]
        return random.binomial(design[0], random.beta(size * share, size * (1 - share), repeats))

    return frame_of(draw, **layout)


def two_prey(values, replaced, repeats=4, seed=0):
    """From the disc equation for two prey, with a threshold and a preference if `values` go on."""
    random = np.random.default_rng(seed)
    arenas = [pair for pair in itertools.product((0, 5, 10, 20, 40, 80), (0, 10, 40)) if any(pair)]
    frame = pd.DataFrame(arenas * repeats, columns=["N01", "N02"]).assign(Time=12.0)
    response = pair_response("holling2", read_trials(frame.assign(NE1=0, NE2=0), Reading(replaced)))
    offered = frame[["N01", "N02"]].to_numpy(float).T
    for kind, (prey, other) in enumerate((offered, offered[::-1])):
        if replaced:
            eaten = random.poisson(12 * response.intake(prey, 1.0, other, kind, *values))
        else:
            depletion = response.depletion(prey, 1.0, 12.0, other, kind, *values)
            eaten = random.binomial(prey.astype(int), -np.expm1(-depletion))
        frame[f"NE{kind + 1}"] = eaten
    return frame


def quietly_fit(trials, prey_replaced=False, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return foragesim.fit(trials, prey_replaced=prey_replaced, **options)


def errors_off(estimate, truth):
    """In standard errors, on the side on which the truth lies."""
    limit = estimate.high if truth > estimate.value else estimate.low
    return 1.96 * (truth - estimate.value) / (limit - estimate.value)

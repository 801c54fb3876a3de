import itertools

import numpy as np
import pandas as pd

from foragesim.fitting.estimation import fit_response
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import RESPONSES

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

"""Running ensembles without the mean field, and comparing them in standard errors."""

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.kinds import kind_of
from foragesim.scenarios.loading import load
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.start import balanced_start

# By chance, one in 16,000 comparisons passes this many standard errors.
SIGNIFICANT = 4.0


def make_setup(engine, name, size=1.0, epsilon=1.0, values=None, seed=1, **more):
    scenario = load(name, values or {})
    start = balanced_start(Parameters.of(scenario))
    return Setup(
        scenario, engine, size, epsilon, seed, start, modules=kind_of(scenario).engines, **more
    )


def run(engine, name, replicates, *arguments, **more):
    return run_ensemble(make_setup(engine, name, *arguments, **more), replicates, workers=1)


def score(one, other):
    """The largest difference between the means of two samples, in standard errors."""
    error = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in (one, other)))
    difference = np.abs(one.mean(axis=0) - other.mean(axis=0))
    return np.max(difference / np.maximum(error, 1e-12))


def disagreement(one, other, extra=()):
    """The scores of two ensembles' means, and of their spreads, over species and times."""
    names = (*one.setup.scenario.species, *extra)
    values = [np.stack([e.columns[name][:, 1:] for name in names], axis=-1) for e in (one, other)]
    return score(*values), score(*map(_deviations, values))


def _deviations(sample):
    """Absolute deviations, as the errors of squared ones are far from normal in small samples.

    The second term has mean 0. It adds the error that comes from estimating a skewed sample's mean.
    """
    centred = sample - sample.mean(axis=0)
    return np.abs(centred) + centred * (2 * (centred < 0).mean(axis=0) - 1)

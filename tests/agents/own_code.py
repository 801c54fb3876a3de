"""Ways in which a user's code in memory comes to differ from what a worker would import."""

import importlib
import sys

import pandas as pd
import pytest

import foragesim

SHORT = foragesim.load("handled-prey", {"duration": 2, "samples": 3})
HELPER = """
TASTE = 0.1
def taste(): return TASTE
def learn(value):
    global TASTE
    TASTE = value
"""
FOX = """
import dataclasses, enum, functools
import foragesim, fox_helper
from fox_helper import taste as helpers_taste

TASTE = 0.1
class Mood(enum.Enum):
    KEEN = 1

class Base(foragesim.Predator):
    taste = 0.1
class Fox(Base):
    def __init__(self, model):
        super().__init__(model)
    @functools.cached_property
    def mood(self): return Mood.KEEN
    def preference(self, prey): return self.taste * self.mood.value

@dataclasses.dataclass
class Picky:
    share: float = 1.0
    def __call__(self, predator, prey): return self.share * TASTE

@functools.cache
def cached(): return TASTE

def by_global(predator, prey): return TASTE
def by_helper(predator, prey): return fox_helper.TASTE
def by_helpers_function(predator, prey): return helpers_taste()
def by_cache(predator, prey): return cached.__wrapped__()
def by_shared_globals(predator, prey):
    before, fox_helper.TASTE = fox_helper.TASTE, 0.9
    try: return helpers_taste()
    finally: fox_helper.learn(before)
def closure():
    return lambda predator, prey: fox_helper.taste()
"""


@pytest.fixture
def fox(tmp_path, monkeypatch):
    """A module whose every class and rule attacks with probability 0.1."""
    (tmp_path / "fox_helper.py").write_text(HELPER + "import fox_module\n")  # a cycle
    (tmp_path / "fox_module.py").write_text(FOX)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module("fox_module")
    del sys.modules["fox_module"], sys.modules["fox_helper"]


def _rewrite(module, old, new):
    with open(module.__file__, "r+") as file:  # noqa: PTH123
        text = file.read()
        file.seek(0)
        file.write(text.replace(old, new))


def _attribute(fox):
    fox.Base.taste = 0.9
    return {"predator": fox.Fox}


def _reloaded(fox):
    _rewrite(fox, "0.1", "0.9")
    return {"predator": importlib.reload(fox).Fox}


def _edited_but_not_reloaded(fox):
    fox.TASTE = 0.9
    _rewrite(fox, "return TASTE", "return 0.000")
    return {"rule": fox.by_global}


def _helper_reloaded(fox):
    _rewrite(fox.fox_helper, "0.1", "0.9")
    importlib.reload(fox.fox_helper)
    return {"rule": fox.by_helpers_function}


def _with_globals(rule_of):
    def change(fox):
        fox.TASTE = fox.fox_helper.TASTE = 0.9
        return {"rule": rule_of(fox)}

    return change


CHANGES = {  # each raises the probability to 0.9
    "class attribute": _attribute,
    "reloaded": _reloaded,
    "edited but not reloaded": _edited_but_not_reloaded,
    "helper reloaded": _helper_reloaded,
    "helper's global": _with_globals(lambda fox: fox.by_helper),
    "closure": _with_globals(lambda fox: fox.closure()),
    "callable object": _with_globals(lambda fox: fox.Picky()),
    "cached function": _with_globals(lambda fox: fox.by_cache),
    "shared globals": lambda fox: {"rule": fox.by_shared_globals},
}


def agents(**options):
    return foragesim.simulate(SHORT, size=60, replicates=2, seed=1, **options).agents


def require_same_as_here(custom, **where):
    there = agents(**custom, **where)
    pd.testing.assert_frame_equal(there, agents(**custom, workers=1), check_exact=True)
    met = there.encounters_mite.sum()
    assert there.attacks_mite.sum() / met == pytest.approx(0.9, abs=4 * (0.09 / met) ** 0.5)

"""A released example imports `foragesim.comparison.fitting.replay`, so that name still works."""

import sys
from importlib import import_module

sys.modules[f"{__name__}.replay"] = import_module("foragesim.fitting.replay")
sys.modules[__name__] = import_module("foragesim.fitting")

import importlib.util
import sys

import numba

from foragesim.agents.compiled import draws, lanes
from foragesim.scenarios.jit import kernel


def import_from(folder, monkeypatch):
    source = folder / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    specification = importlib.util.spec_from_file_location("doubling", source)
    module = importlib.util.module_from_spec(specification)
    monkeypatch.setitem(sys.modules, "doubling", module)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    specification.loader.exec_module(module)
    return module.double


def test_a_kernel_is_cached_apart_for_each_version_of_what_it_uses(tmp_path, monkeypatch):
    for module in (draws, lanes, draws):
        assert kernel(import_from(tmp_path, monkeypatch), uses=[module])(4) == 8
    assert len(list(tmp_path.glob("__pycache__/*.nbi"))) == 2


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path, monkeypatch):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even the superuser
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(blocked))
    assert kernel(import_from(tmp_path, monkeypatch))(4) == 8
    assert not list(tmp_path.rglob("*.nbi"))

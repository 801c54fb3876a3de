import importlib.util
import sys
from pathlib import Path

import numba
import pytest

from foragesim.scenarios import identity
from foragesim.scenarios.jit import kernel

FILES = {
    "scaling.py": "from foragesim.deep import (  # (so)\n    middle,\n)\n",
    "deep/middle.py": "from ..constants import FACTOR\n",
    "constants.py": "FACTOR = 2\n",
    "report.py": "import foragesim.scaling\n",
}
FUNCTION = "if False:\n{imports}\ndef scale(x):\n    return FACTOR * x\n"


class Package:
    """A stand-in for foragesim's folder, whose one kernel has a constant from two imports away."""

    def __init__(self, root, monkeypatch):
        self.root, self._patch = root, monkeypatch
        imports = "".join(f"    {line}\n" for line in FILES["scaling.py"].splitlines())
        for name, text in (FILES | {"scaling.py": FUNCTION.format(imports=imports)}).items():
            self.write(name, text)
        monkeypatch.setattr(identity, "_ROOT", root)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def write(self, name, text):
        (self.root / name).parent.mkdir(exist_ok=True)
        (self.root / name).write_bytes(text.encode())

    def start(self):
        """The kernel, as a new process would have it."""
        self._patch.setattr(identity, "_AT_IMPORT", identity._package_hashes())
        specification = importlib.util.spec_from_file_location("scaling", self.root / "scaling.py")
        module = importlib.util.module_from_spec(specification)
        self._patch.setitem(sys.modules, "scaling", module)
        specification.loader.exec_module(module)
        exec((self.root / "constants.py").read_text(), vars(module))
        return kernel(module.scale)

    def run(self, x=4):
        """The answer, and whether it came from the cache."""
        scale = self.start()
        return scale(x), bool(scale.stats.cache_hits)

    def cached(self):
        return sorted(self.root.glob("__pycache__/*"))


@pytest.fixture
def package(tmp_path, monkeypatch):
    return Package(tmp_path, monkeypatch)


def test_a_changed_constant_is_compiled_in_and_the_old_file_goes(package):
    assert [package.run(), package.run()] == [(8, False), (8, True)]
    package.write("constants.py", "FACTOR = 3\n")
    assert package.run() == (12, False)
    assert len(package.cached()) == 1


def test_an_unrelated_edit_is_other_code_but_the_same_kernel(package):
    package.run()
    before = identity.code_identity()
    package.write("constants.py", "FACTOR = 2\r\n")
    assert package.run() == (8, True)
    assert identity.code_identity() == before
    package.write("report.py", "TITLE = 'new'\n")
    assert package.run() == (8, True)
    assert identity.code_identity() != before


def test_a_process_that_outlives_an_update_does_not_store_its_old_code_as_new(package):
    old = package.start()
    package.write("constants.py", "FACTOR = 3\n")
    assert old(4) == 8
    assert package.run() == (12, False)


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:2000] + bytes(500) + own[2500:],
        lambda own, other: other,
    ],
    ids=["empty", "half", "hole", "crossed"],
)
def test_a_damaged_file_is_compiled_again_and_mended(package, damage):
    package.run(4)
    (own,) = package.cached()
    package.run(0.25)
    (other,) = set(package.cached()) - {own}
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    assert [package.run(), package.run()] == [(8, False), (8, True)]


def test_a_kernel_runs_on_a_full_disk(package, monkeypatch):
    def no_space(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", no_space)
    assert package.run() == (8, False)
    assert not package.cached()


def test_a_kernel_runs_where_no_cache_can_be_written(package, monkeypatch):
    blocked = package.root / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even the superuser
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(blocked))
    assert package.run() == (8, False)

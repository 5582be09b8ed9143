"""Numba's cache cannot go stale, is not needed, and is named if it is damaged."""

import ast
import runpy
from pathlib import Path

import numba
import pytest

ROOT = Path(__file__).parents[3]
DECORATORS = {"kernel", "compiled", "inlined", "reordered", "reordered_kernel"}
SOURCE = """
from mechanisms.basics.compiling import compiled, kernel

@compiled
def helper(x):
    return 2 * x

@kernel
def doubled(x):
    return helper(x)
"""


def test_kernels_import_nothing_of_ours_but_decorators_and_array_types():
    packages = "mechanisms", "agents", "sim"
    sources = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    kernels = [path for path in sources if "basics.compiling import" in path.read_text("utf-8")]
    assert len(kernels) > 5
    for path in kernels:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(packages):
                names = {alias.name for alias in node.names}
                assert names <= DECORATORS | {"Floats", "Ints", "Bools"}, path


@pytest.fixture
def doubled(tmp_path, monkeypatch):
    """Load a kernel as a new process would, call it on 1, and tell whether it was compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(SOURCE)

    def call():
        names = runpy.run_path(str(tmp_path / "kernels.py"), run_name=__name__)
        helper = names["helper"]
        return names["doubled"](1.0), bool(helper.signatures)

    return call


def test_a_kernel_is_compiled_once(doubled):
    assert [doubled(), doubled()] == [(2, True), (2, False)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_named(doubled, tmp_path, suffix):
    doubled()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    with pytest.raises(OSError, match="delete the folder") as caught:
        doubled()
    assert str(file.parent) in str(caught.value)


def test_kernels_run_where_no_folder_can_be_made(doubled, tmp_path, monkeypatch):
    for blocked in ("cache", "__pycache__"):
        (tmp_path / blocked).touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "cache"))
    assert [doubled(), doubled()] == [(2, True), (2, True)]


def test_a_cache_from_before_a_class_was_renamed_is_replaced(doubled, tmp_path):
    doubled()
    (index,) = tmp_path.rglob("*.nbi")
    assert b"Float" in index.read_bytes()
    index.write_bytes(index.read_bytes().replace(b"Float", b"Gone_"))
    assert [doubled(), doubled()] == [(2, True), (2, False)]

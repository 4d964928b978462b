"""numba's cache is named after the source files of what it holds. If one were missed, stale code would run."""

import ast
import importlib
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rotorlife
from rotorlife.accumulator._kernel.stream import accumulate
from rotorlife.compiled._sources import source_files

LIBRARY = Path(rotorlife.__file__).parent
WITH_ENTRY_POINTS = sorted(
    ".".join(file.relative_to(LIBRARY.parent).with_suffix("").parts)
    for file in LIBRARY.rglob("*.py")
    if "\n@entry_point\n" in file.read_text(encoding="utf-8")
)


def imported_files(file):
    """By Python's own parser and importer, so in any spelling."""
    package = ".".join(file.parent.relative_to(LIBRARY.parent).parts)
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        modules = []
        if isinstance(node, ast.Import):
            modules = [pkgutil.resolve_name(alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.import_module("." * node.level + (node.module or ""), package)
            modules = [module, *filter(inspect.ismodule, (getattr(module, alias.name, None) for alias in node.names))]
        yield from (Path(module.__file__) for module in modules if module.__name__.split(".")[0] == "rotorlife")


def test_nothing_is_cached_but_through_an_entry_point():
    caching = [file.name for file in LIBRARY.rglob("*.py") if "cache=True" in file.read_text(encoding="utf-8")]
    assert caching == ["jit.py"]
    assert "rotorlife.accumulator._kernel.stream" in WITH_ENTRY_POINTS


@pytest.mark.parametrize("module", [*WITH_ENTRY_POINTS, "rotorlife.accumulator"])
def test_whatever_a_listed_file_imports_is_listed_too(module):
    listed = set(source_files(module))
    assert Path(importlib.import_module(module).__file__) in listed
    assert {imported for file in listed for imported in imported_files(file)} <= listed


def test_a_changed_constant_far_from_the_kernel_renames_its_cache(tmp_path):
    shutil.copytree(LIBRARY, tmp_path / "rotorlife", ignore=shutil.ignore_patterns("__pycache__"))
    program = "from rotorlife.accumulator._kernel.stream import accumulate; print(accumulate.py_func.__qualname__)"

    signal = tmp_path / "rotorlife" / "profile" / "_signal.py"
    signal.write_text(signal.read_text().replace("LONGEST_SPIKE_S = 12", "LONGEST_SPIKE_S = 13"))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    name = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).strip()
    assert name.startswith("accumulate_")
    assert name != accumulate.py_func.__qualname__

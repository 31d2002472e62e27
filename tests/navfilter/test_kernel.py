"""The cache of compiled kernels. Only the tests of several processes and of a start pay for new ones."""

import importlib
import os
import subprocess
import sys

import pytest

from navfilter._kernel_folder import cache_root, nothing_compiled

FILES = {
    "__init__": "",
    "constants": """
from typing import NamedTuple
import numpy as np
GAIN, TRIPLE, UNSIGNED, DOTTED = 2.0, (1.0, 2.0), np.uint64(3), 5.0
def make_table(): return np.array([7.0])
class Pair(NamedTuple):
    first: float
    second: float
""",
    "inner": """
from navfilter._kernel import kernel
@kernel
def leaf(x, offset=0.25): return x + 100.0 + offset
""",
    "outer": """
from navfilter._kernel import kernel
from . import constants
from .constants import GAIN, TRIPLE, UNSIGNED, make_table
from .inner import leaf
@kernel
def middle(x): return leaf(x)
TABLE = make_table()
@kernel
def top(pair): return GAIN * middle(pair.first) + TRIPLE[1] + UNSIGNED + constants.DOTTED + TABLE[0]
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "install" / "sample_kernels"
    folder.mkdir(parents=True)
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return folder


def fresh_import(module):
    for name in [name for name in sys.modules if name.startswith("sample_kernels")]:
        del sys.modules[name]
    importlib.invalidate_caches()
    return importlib.import_module(f"sample_kernels.{module}")


def start_anew():
    """The result, which must be what Python makes of the same source, and whether it came from the cache."""
    outer = fresh_import("outer")
    pair = outer.constants.Pair(first=1.0, second=10.0)
    result = outer.top(pair)
    outer.middle, outer.leaf = outer.middle.py_func, outer.leaf.py_func
    assert result == outer.top.py_func(pair)
    return result, bool(outer.top.stats.cache_hits)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_every_kind_of_edit_reaches_the_callers(package):
    results = {start_anew()[0]}
    for name, old, new in (
        ("inner", "100.0", "200.0"),
        ("inner", "x + 200.0", "x - 200.0"),
        ("inner", "0.25", "0.75"),
        ("constants", "= 2.0,", "= 3.0,"),
        ("constants", "(1.0, 2.0)", "(1.0, 4.0)"),
        ("constants", "uint64(3)", "uint64(6)"),
        ("constants", "5.0", "9.0"),
        ("constants", "[7.0]", "[8.0]"),
    ):
        edit(package / f"{name}.py", old, new)
        result, cached = start_anew()
        assert not cached and result not in results, new
        results.add(result)
    edit(package / "constants.py", "first: float\n    second", "second: float\n    first")
    assert start_anew() == (result, False)


def test_a_comment_costs_no_compilation_and_nothing_is_written_to_the_install(package):
    assert nothing_compiled()
    result, _ = start_anew()
    assert not nothing_compiled()
    edit(package / "inner.py", "@kernel", "# A remark.\n@kernel")
    assert start_anew() == (result, True)
    assert sorted(path.stem for path in package.iterdir()) == sorted(FILES)


def test_an_intrinsic_is_known_by_its_code(package):
    (package / "built.py").write_text("""
from numba import float64
from numba.extending import intrinsic
from navfilter._kernel import kernel
@intrinsic
def joined(typing, a, b):
    return float64(a, b), lambda context, builder, signature, values: builder.fadd(*values)
@kernel
def top(a, b): return joined(a, b)
""")

    def run():
        top = fresh_import("built").top
        return top(2.0, 3.0), bool(top.stats.cache_hits)

    assert [run(), run()] == [(5, False), (5, True)]
    edit(package / "built.py", "fadd", "fmul")
    assert run() == (6, False)


def test_a_damaged_file_is_replaced(package):
    result, _ = start_anew()
    for path in cache_root().iterdir():
        path.write_bytes(path.read_bytes()[:-100])
    assert [start_anew(), start_anew()] == [(result, False), (result, True)]


def test_without_a_writable_folder_it_runs_and_says_so_once(package, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(package / "inner.py" / "cache"))  # closed even to root
    with pytest.warns(UserWarning, match="set NUMBA_CACHE_DIR to a writable folder") as caught:
        assert not start_anew()[1]
    assert len(caught) == 1


def start_process(package, code):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(package.parent), *sys.path])}
    command = [sys.executable, "-B", "-c", f"from sample_kernels.inner import leaf\n{code}"]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_processes_compile_at_once_and_the_next_start_loads_no_compiler(package):
    values = ("1.5", "2", "3j")
    compiling = [start_process(package, f"print(leaf({value}), leaf(True))") for value in values]
    expected = ["101.75", "102.25", "(100.25+3j)"]
    assert [each.communicate()[0].split() for each in compiling] == [[text, "101.25"] for text in expected]
    assert len(list(cache_root().iterdir())) == 4

    code = f"""import sys
print(*map(leaf, [{", ".join(values)}]), len(leaf.stats.cache_hits), "numba.np.linalg" in sys.modules)"""
    assert start_process(package, code).communicate()[0].split() == [*expected, "3", "False"]

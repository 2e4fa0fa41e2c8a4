"""Records the lines of csemtk that the tests run: ``pytest -p tests.plugins.line_coverage``.

It writes the data files of coverage.py, for ``coverage combine`` and ``coverage report``. That
tool's own tracer slows all Python by two thirds under 3.11, Numba's compiler included. Here only
csemtk pays, with one assignment before each statement, which is added as a module is imported.
Worker processes import csemtk as it is, so what only they run counts as missed.
"""

import ast
import sys
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

from tests.plugins.marks import with_marks

PACKAGE = Path(__file__).resolve().parents[2] / "csemtk"
_UNMEASURED = {PACKAGE / f"{name}.py" for name in ("_compile", "__init__", "_version", "errors")}
"""Numba compiles inner functions of the first. pytest imports the others before any plugin, to read
its filters of warnings."""
_REACHED: dict[str, bytearray] = {}
"""By file, a 1 for each line that has run."""


class _MarkingLoader(SourceFileLoader):
    def exec_module(self, module):
        source = self.get_data(self.path)
        lines = bytearray(source.count(b"\n") + 2)
        module.__reached__ = _REACHED.setdefault(str(Path(self.path).resolve()), lines)
        code = compile(with_marks(ast.parse(source)), self.path, "exec", dont_inherit=True)
        exec(code, vars(module))


class _MarkingFinder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name.partition(".")[0] != "csemtk" or name == "csemtk._compile":
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _MarkingLoader(name, spec.origin)
        return spec


# At import, since pytest loads some of the tests' conftest files before it calls most hooks.
sys.meta_path.insert(0, _MarkingFinder)


def pytest_sessionfinish():
    from coverage import CoverageData

    data = CoverageData(PACKAGE.with_name(".coverage"), suffix=True)
    files = (str(path) for path in PACKAGE.rglob("*.py") if path not in _UNMEASURED)
    data.add_lines({f: [n for n, ran in enumerate(_REACHED.get(f, b"")) if ran] for f in files})
    data.write()

"""What ``help()`` and an editor show: every argument explained, examples that run, completion."""

import ast
import doctest
import inspect
import re
import shutil
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path

import jedi
import numpy as np
import pytest

import csemtk as ct
from csemtk.posterior.kinds.layered import LayeredPosterior
from csemtk.run.results import InForeground
from tests.test_interface import public_objects

PACKAGE = Path(ct.__file__).parent
PUBLIC = dict(public_objects())
MAIN = ("read", "CSEM", "CSEM2D", "Layers", "RandomField", "invert", "open", "feasibility")
WITH_EXAMPLES = [getattr(ct, name) for name in MAIN] + [
    LayeredPosterior.tau,
    LayeredPosterior.where,
]


def faults(call):
    text = inspect.getdoc(call)
    if not text:
        return ["a docstring"]
    if isinstance(call, property | cached_property):
        return []
    section = re.search(r"^Parameters\n-+\n(.*?)(^\w+\n-+$|\Z)", text, re.DOTALL | re.MULTILINE)
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", section[1] if section else "", re.MULTILINE)
    explained, signature = set(re.findall(r"\w+", " ".join(entries))), inspect.signature(call)
    found = sorted(explained ^ (signature.parameters.keys() - {"self"}))
    gives = inspect.isfunction(call) and signature.return_annotation not in (None, "None")
    return found + (["Returns"] if gives and "\nReturns\n---" not in text else [])


def test_every_public_call_explains_its_arguments_and_its_result():
    assert len(PUBLIC) > 300
    assert {label: found for label, call in PUBLIC.items() if (found := faults(call))} == {}


def test_a_call_without_its_parameters_is_found():
    def call(top, bottom) -> float:
        """Return something.

        Parameters
        ----------
        top : float
            In m.
        base : float
            In m.
        """

    assert faults(call) == ["base", "bottom", "Returns"]


@pytest.mark.slow
@pytest.mark.parametrize("call", WITH_EXAMPLES, ids=lambda call: call.__name__)
def test_the_example_runs(call, small_run, on_cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(ct), "invert", partial(ct.invert, **on_cluster))
    shutil.copytree(small_run, "site.zarr")
    names = {"ct": ct, "np": np, "post": ct.open(small_run)}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(call), names, "", None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_the_stub_names_what_the_package_loads():
    imports = [n for n in ast.parse((PACKAGE / "__init__.pyi").read_text()).body[1:]]
    stub = {n.names[0].asname: getattr(import_module(n.module), n.names[0].name) for n in imports}
    assert stub == {name: getattr(ct, name) for name in dir(ct)}
    assert (PACKAGE / "py.typed").exists()


def test_the_overloads_of_invert_take_all_its_options():
    options = list(inspect.signature(ct.invert).parameters)[3:]
    assert options == list(InForeground.__annotations__)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "offered"),
    [
        ("ct.", {"CSEM2D", "RandomField", "invert", "open", "read"}),
        ("post = ct.open('a')\npost.", {"tau", "where", "given", "summary"}),
        ("post = ct.invert(ct.CSEM(d), ct.Layers(), 'a')\npost.", {"tau", "interface_count"}),
        ("post = ct.invert(ct.CSEM2D(d), ct.RandomField(x, z), 'a')\npost.", {"area_above"}),
        ("post = ct.invert(ct.CSEM2D(d), ct.RandomField(x, z), 'a')\npost.plot.", {"narrowing"}),
        ("ct.open('a').where('b').", {"probability", "probability_error"}),
        ("ct.invert(ct.CSEM(d), ct.Layers(), 'a', background=True).", {"wait", "stop"}),
    ],
)
def test_an_editor_completes(code, offered, tmp_path, monkeypatch):
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))
    script = jedi.Script(f"import csemtk as ct\n{code}", project=jedi.Project(PACKAGE.parent))
    assert offered <= {each.name for each in script.complete()}

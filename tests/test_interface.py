"""The public interface is pinned: ``python -m tests.test_interface`` rewrites its list.

Members stand under each public object, so that moving one between internal classes changes nothing.
``released/`` holds the list of each release, which never changes.
"""

import ast
import inspect
import re
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path

import pytest

import csemtk as ct
from csemtk._cli import main

LIST = Path(__file__).with_name("interface.txt")
RELEASED = Path(__file__).with_name("released")
RETURNED = {
    "diagnostics": "posterior.diagnostics.verdict.Diagnostics",
    "evidence": "posterior.reweighting.Evidence",
    "example": "_examples.Example",
    "feasibility": "planning.feasibility.Feasibility",
    "inspect_data": "data.inspection.overview.Inspection",
    "inspect_data.plot": "views.kinds.inspection.InspectionPlots",
    "post[Crust]": "posterior.kinds.crust.CrustPosterior",
    "post[Crust].plot": "views.kinds.crust.CrustPlots",
    "post[Layers]": "posterior.kinds.layered.LayeredPosterior",
    "post[Layers].plot": "views.kinds.layered.ColumnPlots",
    "post[Parameters]": "posterior.kinds.vector.VectorPosterior",
    "post[Parameters].plot": "views.kinds.plots.PosteriorPlots",
    "post[Prospects]": "posterior.kinds.prospects.ProspectPosterior",
    "post[Prospects].plot": "views.kinds.prospects.ProspectPlots",
    "post[RandomField]": "posterior.kinds.field.FieldPosterior",
    "post[RandomField].plot": "views.kinds.field.FieldPlots",
    "post[Voronoi]": "posterior.kinds.voronoi.VoronoiPosterior",
    "post[Voronoi].plot": "views.kinds.voronoi.VoronoiPlots",
    "post[World]": "posterior.kinds.world.WorldPosterior",
    "post[World].plot": "views.kinds.world.WorldPlots",
    "reality_check": "posterior.diagnostics.reality_check.RealityCheck",
    "run": "run.handle.Run",
    "run.progress": "run.progress.Progress",
    "soundings": "posterior.kinds.soundings.Soundings",
    "soundings.plot": "views.kinds.soundings.SoundingsPlots",
    "world.model()": "earth.world.model.WorldModel",
}


def arguments(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


@cache
def names_in(kind):
    """Of a class's own members, and of what its methods assign to ``self``."""
    nodes = ast.walk(ast.parse(inspect.getsource(kind)))
    stored = (n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
    assigned = (node.attr for node in stored if ast.unparse(node.value) == "self")
    return {*vars(kind), *getattr(kind, "__dataclass_fields__", ()), *assigned}


def member_names(kind):
    ours = (each for each in kind.__mro__ if each.__module__.startswith("csemtk"))
    return sorted(name for name in set().union(*map(names_in, ours)) if not name.startswith("_"))


def members(label, kind):
    for name in member_names(kind):
        value = getattr(kind, name, None)
        yield f"{label}.{name}{arguments(value) if inspect.isfunction(value) else ''}"


def returned_classes():
    for label, path in RETURNED.items():
        module, _, name = path.rpartition(".")
        yield label, getattr(import_module(f"csemtk.{module}"), name)


def public_objects():
    """Every function, class, method and property, by its label."""
    classes = dict(returned_classes())
    for name in ct._HOMES:
        value = getattr(ct, name)
        if not (isinstance(value, type) and issubclass(value, Exception)):
            yield f"ct.{name}", value
            classes |= {f"ct.{name}": value} if isinstance(value, type) else {}
    for label, kind in classes.items():
        for name in member_names(kind):
            value = getattr(kind, name, None)
            if inspect.isfunction(value) or isinstance(value, property | cached_property):
                yield f"{label}.{name}", value


def interface():
    for name in ct._HOMES:
        value = getattr(ct, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield f"ct.{name}({', '.join(base.__name__ for base in value.__bases__)})"
            continue
        yield f"ct.{name}{arguments(value)}"
        yield from members(f"ct.{name}", value) if isinstance(value, type) else ()
    for label, kind in returned_classes():
        yield from members(label, kind)
    for name, command in main.commands.items():
        yield f"csemtk {name} {' '.join(each.opts[0] for each in command.params)}"


def test_the_interface_is_the_one_that_is_listed():
    assert sorted(set(interface())) == LIST.read_text().splitlines()


def parse(line):
    """A listed line as its name and its arguments: for a command, its flags."""
    if line.startswith("csemtk "):
        _, command, *flags = line.split()
        return f"csemtk {command}", flags
    name, bracket, rest = line.replace("().", ".").partition("(")
    return name, bracket + rest


def parameters(text):
    """Each argument's name, whether a position may give it, and its default as text."""
    text = re.sub(r"<[^>]*>", "...", text)
    found = ast.parse(f"def f{text}: ...").body[0].args
    positional = [*found.posonlyargs, *found.args]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults
    pairs = zip([*positional, *found.kwonlyargs], [*defaults, *found.kw_defaults], strict=True)
    every = {each.arg: default and ast.unparse(default) for each, default in pairs}
    return [each.arg for each in positional], every


@pytest.mark.parametrize("release", sorted(RELEASED.glob("*.txt")), ids=lambda path: path.stem)
def test_every_call_of_a_release_still_works(release):
    today = dict(map(parse, LIST.read_text().splitlines()))
    for name, then in map(parse, release.read_text().splitlines()):
        assert name in today
        if name.startswith("csemtk "):
            assert set(then) <= set(today[name]), name
        elif then:
            (order, old), (new_order, new) = parameters(then), parameters(today[name])
            assert new_order[: len(order)] == order, name
            assert old.keys() <= new.keys(), name
            required = {key for key, default in new.items() if default is None}
            assert all(key in old and old[key] is None for key in required), name


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(set(interface()))))

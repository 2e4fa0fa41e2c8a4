"""The public interface is pinned: ``python -m tests.test_interface`` rewrites its list."""

import inspect
from importlib import import_module
from pathlib import Path

import csemtk as ct
from csemtk._cli import main
from csemtk.posterior.opening import _KINDS

LIST = Path(__file__).with_name("interface.txt")
RETURNED = [
    ("_run", "Run"),
    ("posterior.diagnostics", "Diagnostics"),
    ("posterior.soundings", "Soundings"),
    *((f"posterior.{module}", name) for module, name in _KINDS.values()),
    *((f"views.{module}", "Plots") for module in ("plots", "layered", "section", "soundings")),
    *((f"views.{module}", "Plots") for module in ("crust", "world")),
]


def arguments(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def members(label, kind):
    """Each under the class that defines it."""
    for owner in (each for each in kind.__mro__ if each.__module__.startswith("csemtk")):
        prefix = label if owner is kind else f"{owner.__module__.split('.')[-1]}.{owner.__name__}"
        if owner is not kind:
            yield f"{label} is a {prefix}"
        for name in {*vars(owner), *getattr(owner, "__dataclass_fields__", ())}:
            if not name.startswith("_"):
                value = vars(owner).get(name)
                yield f"{prefix}.{name}{arguments(value) if inspect.isfunction(value) else ''}"


def interface():
    for name in ct._HOMES:
        value = getattr(ct, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield f"ct.{name}"
            continue
        yield f"ct.{name}{arguments(value)}"
        yield from members(f"ct.{name}", value) if isinstance(value, type) else ()
    for module, name in RETURNED:
        kind = getattr(import_module(f"csemtk.{module}"), name)
        yield from members(f"{module.split('.')[-1]}.{name}", kind)
    for name, command in main.commands.items():
        yield f"csemtk {name} {' '.join(each.opts[0] for each in command.params)}"


def test_the_interface_is_the_one_that_is_listed():
    assert sorted(set(interface())) == LIST.read_text().splitlines()


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(set(interface()))))

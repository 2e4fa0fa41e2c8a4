"""Optional libraries, and the command that installs a missing one."""

from importlib import import_module, metadata
from types import ModuleType

from csemtk.errors import InputError


def how_to_install(extra: str) -> str:
    """It names the libraries themselves, since csemtk may have come from a wheel or from git."""
    try:
        listed = [line.partition(";") for line in metadata.requires("csemtk") or ()]
    except metadata.PackageNotFoundError:
        listed = []
    libraries = [f'"{name.strip()}"' for name, _, marker in listed if f'"{extra}"' in marker]
    in_a_clone = f'pip install ".[{extra}]" in a clone of csemtk.'
    return (
        f"Run pip install {' '.join(libraries)}, or {in_a_clone}"
        if libraries
        else f"Run {in_a_clone}"
    )


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Working with {purpose} needs the package {module}. {how_to_install(extra)}"
        ) from None

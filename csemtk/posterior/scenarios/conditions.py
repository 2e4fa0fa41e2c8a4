"""Conditions as Python text, so that they can be shown, saved, and put to the prior.

A quantity of a posterior remembers the call that made it, and so does what operators make of it.
"""

import ast
from collections.abc import Callable, Iterator
from functools import wraps
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import xarray as xr

Method = TypeVar("Method", bound=Callable[..., xr.DataArray | xr.Dataset])

OPERATORS: dict[type, tuple[str, str]] = {
    ast.Lt: ("lt", "<"),
    ast.LtE: ("le", "<="),
    ast.Gt: ("gt", ">"),
    ast.GtE: ("ge", ">="),
    ast.Eq: ("eq", "=="),
    ast.NotEq: ("ne", "!="),
    ast.BitAnd: ("and", "&"),
    ast.BitOr: ("or", "|"),
    ast.BitXor: ("xor", "^"),
    ast.Add: ("add", "+"),
    ast.Sub: ("sub", "-"),
    ast.Mult: ("mul", "*"),
    ast.Div: ("truediv", "/"),
    ast.Pow: ("pow", "**"),
}
METHODS = ("all", "any", "max", "mean", "min", "sum", "sel")


class Quantity(xr.DataArray):
    """A DataArray that may know the Python that gives it."""

    __slots__ = ("_text",)

    _text: str | None

    @classmethod
    def known_as(cls, array: xr.DataArray, text: str | None) -> "Quantity":
        result = cls(array.variable, array.coords, name=array.name)
        result._text = text
        return result

    def __setitem__(self, key: Any, value: Any) -> None:
        self._text = None
        super().__setitem__(key, value)


class Quantities(xr.Dataset):
    """A Dataset whose variables may know the Python that gives them."""

    __slots__ = ("_text",)
    _text: str | None

    @classmethod
    def known_as(cls, table: xr.Dataset, text: str | None) -> "Quantities":
        result = cls(table.data_vars, attrs=table.attrs)
        result._text = text
        return result

    def __getitem__(self, key: Any) -> Any:
        found, text = super().__getitem__(key), getattr(self, "_text", None)
        if text is None or not isinstance(key, str) or key not in self.data_vars:
            return found
        return Quantity.known_as(found, f"{text}.{key}")

    def __setitem__(self, key: Any, value: Any) -> None:
        self._text = None
        super().__setitem__(key, value)


class _Points(NamedTuple):
    """A DataArray given as ``x=`` or ``y=``. As a plain list, it would turn points into a grid."""

    array: xr.DataArray

    def text(self) -> str | None:
        array = self.array
        labels = [(dim, text_of(array[dim].values)) for dim in array.indexes if dim in array.dims]
        values = text_of(array.values)
        if values is None or any(text is None for _, text in labels):
            return None
        coordinates = ", ".join(f"{dim!r}: {text}" for dim, text in labels)
        return f"xr.DataArray({values}, {{{coordinates}}}, {list(array.dims)})"


def _is_points(keyword: str, value: Any) -> bool:
    return keyword in ("x", "y") and isinstance(value, xr.DataArray) and value.ndim > 0


def text_of(value: Any) -> str | None:
    """The Python of a quantity or of a plain argument, if it is known."""
    if isinstance(value, _Points):
        return value.text()
    if isinstance(value, Quantity) and "sample" in value.dims:
        return getattr(value, "_text", None)
    if isinstance(value, xr.DataArray) and value.dims == tuple(value.indexes) == ("distance",):
        value = value.distance.values, value.values
    if isinstance(value, xr.DataArray | np.ndarray | np.generic):
        value = np.asarray(value).tolist() if np.size(value) < 5000 else ...
    if isinstance(value, list | tuple | range):
        items = [text_of(item) for item in value]
        return None if None in items else f"[{', '.join(map(str, items))}]"
    if isinstance(value, int | float):
        text = f"({value!r})" if value < 0 else repr(value)
        return None if text == "nan" else text.replace("inf", "1e999")
    return repr(value) if value is None or isinstance(value, str) else None


def _told(array: Any, template: str, *values: Any) -> Any:
    if not isinstance(array, xr.DataArray | xr.Dataset):
        return array
    texts = [*map(text_of, values)]
    text = None if None in texts else template.format(*texts)
    if isinstance(array, xr.DataArray):
        return Quantity.known_as(array, text)
    return Quantities.known_as(array, text)


def _call_template(name: str, arguments: tuple, keywords: dict[str, Any]) -> str:
    return f"{name}({', '.join(['{}'] * len(arguments) + [f'{key}={{}}' for key in keywords])})"


def quantity(method: Method) -> Method:
    """Mark a method or a property of a posterior as one that conditions may use."""

    @wraps(method)
    def told(posterior: object, *arguments: Any, **keywords: Any) -> Any:
        name = f"post.{method.__name__}"
        if not isinstance(getattr(type(posterior), method.__name__), property):
            name = _call_template(name, arguments, keywords)
        written = [_Points(v) if _is_points(key, v) else v for key, v in keywords.items()]
        return _told(method(posterior, *arguments, **keywords), name, *arguments, *written)

    told.is_quantity = True  # type: ignore[attr-defined]
    return cast(Method, told)


def _teach(name: str, template: str | None) -> None:
    plain = getattr(xr.DataArray, name)

    @wraps(plain)
    def told(self: Quantity, *arguments: Any, **keywords: Any) -> Any:
        text = template or _call_template(f"{{}}.{name}", arguments, keywords)
        values = self, *arguments, *keywords.values()
        return _told(plain(self, *arguments, **keywords), text, *values)

    setattr(Quantity, name, told)


for _name, _symbol in OPERATORS.values():
    _teach(f"__{_name}__", f"({{0}} {_symbol} {{1}})")
    if hasattr(xr.DataArray, f"__r{_name}__"):
        setattr(Quantity, f"__i{_name}__", getattr(Quantity, f"__{_name}__"))  # never in place
        _teach(f"__r{_name}__", f"({{1}} {_symbol} {{0}})")
for _name, _template in {"__invert__": "(~{})", "__neg__": "(-{})", "__abs__": "abs({})"}.items():
    _teach(_name, _template)
for _name in METHODS:
    _teach(_name, None)


def tidied(text: str) -> str:
    """Without needless brackets. What is too deeply nested for that stays as it is."""
    try:
        return ast.unparse(ast.parse(text.strip(), mode="eval"))
    except (SyntaxError, RecursionError, MemoryError):
        return text


def _parsed(text: str | None) -> ast.expr:
    try:
        return ast.parse((text or "").strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return ast.Constant(None)


def _name_of(node: ast.expr) -> str | None:
    match node:
        case ast.Attribute(ast.Name("post"), name) | ast.Call(
            ast.Attribute(ast.Name("post"), name)
        ):
            return name
        case ast.Attribute(ast.Call(ast.Attribute(ast.Name("post"))), name):
            return name
        case ast.Call(ast.Attribute(owner, "sel" | "min" | "max" | "mean")):
            return _name_of(owner)
    return None


def is_derived(values: Any) -> bool:
    """Whether it is known to be arithmetic on quantities, whose name and unit it may still bear."""
    text = text_of(values) if isinstance(values, Quantity) and "sample" in values.dims else None
    return text is not None and _name_of(_parsed(text)) is None


def pools_samples(text: str | None) -> bool:
    """Whether a condition holds a statistic of the whole ensemble, such as its mean."""
    for node in ast.walk(_parsed(text)):
        match node:
            case ast.Call(ast.Attribute(_, name), arguments, keywords) if name in METHODS:
                named = [ast.unparse(each) for each in (*arguments, *keywords)]
                if not named or any("sample" in each for each in named):
                    return True
    return False


def thresholds(text: str | None) -> Iterator[tuple[str, float]]:
    """Each quantity that a condition compares with a number, and that number."""
    for node in ast.walk(_parsed(text)):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            for side, other in [*pairwise(sides), *pairwise(sides[::-1])]:
                match _name_of(side), other:
                    case str(name), ast.Constant(int() | float() as value):
                        yield name, value
                    case str(name), ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)):
                        yield name, -value

"""Numbers, conditions and priors in an interpreter's words, for pages and files."""

import ast
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

_RELATIONS: dict[type, str] = {
    ast.Lt: "is below",
    ast.LtE: "is at most",
    ast.Gt: "is above",
    ast.GtE: "is at least",
    ast.Eq: "is",
    ast.NotEq: "is not",
}
_QUANTITIES = {
    "tau": ("top bottom direction", "{direction}tau from {top} to {bottom} m", " ohm-m²"),
    "resistivity_in": (
        "top bottom statistic direction",
        "the {statistic} {direction}resistivity from {top} to {bottom} m",
        " ohm-m",
    ),
    "resistivity": ("depth direction", "the {direction}resistivity at {depth} m", " ohm-m"),
    "anisotropy": ("top bottom", "the anisotropy from {top} to {bottom} m", ""),
    "has_interface": ("top bottom", "an interface{contrast} lies from {top} to {bottom} m", ""),
    "has_horizons": (
        "horizons tolerance",
        "interfaces lie within {tolerance} m of {horizons} m",
        "",
    ),
    "presence": ("", "a prospect lies", ""),
    "rms": ("", "the RMS misfit", ""),
    "interface_count": ("", "the count of interfaces", ""),
    "cell_count": ("", "the count of cells", ""),
}
"""By name: its positional arguments, its words, and its unit."""
_SIZES = {
    "area": ("area", " km²"),
    "tau": ("tau", " ohm-m²"),
    "integrated_tau": ("tau over the area", " ohm-m⁴"),
    "distance": ("distance along the line", " m"),
} | {key: (key, " m") for key in ("thickness", "length", "width", "depth", "x", "y")}
"""Of a prospect: the words, and the unit in which they are said."""
_UNITS = dict.fromkeys(("depth", "distance", "horizons", "lengths"), " m")
_UNITS |= dict.fromkeys(("at", "within", "length", "width", "thickness"), " m")
_UNITS |= {"tau": " ohm-m²", "azimuth": " degrees"}
_UNITS |= {"resistivity": " ohm-m", "median": " ohm-m", "vs": " m/s"}
_LONGEST_LIST = 8  # values; more would not fit in a line of a summary


def number(value: float, digits: int = 3) -> str:
    """To some significant digits, with separators and without an exponent where that is sane."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.10g}" if 1e-4 <= abs(rounded) < 1e10 else f"{rounded:g}"


def shortened(text: str) -> str:
    """With the decimals of every number cut to six significant digits."""
    return re.sub(
        r"(?<![\w.])\d+\.\d{7,}", lambda found: repr(float(f"{float(found[0]):.6g}")), text
    )


def condition_in_words(text: str) -> str:
    """What has no words stays as it was written."""
    try:
        return _words(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        return text


def _terms(node: ast.expr, kind: type) -> Iterator[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, kind):
        yield from _terms(node.left, kind)
        yield from _terms(node.right, kind)
    else:
        yield node


def _words(node: ast.expr) -> str:
    match node:
        case ast.BinOp(_, ast.BitAnd() | ast.BitOr() as op):
            parts: list[str] = []
            for term in _terms(node, type(op)):
                text = f"({_words(term)})" if isinstance(term, ast.BinOp) else _words(term)
                name, _, most = text.partition(" is at most ")
                if most and parts and parts[-1].startswith(f"{name} is at least "):
                    text = f"at most {most}"
                parts.append(text)
            return (" and " if isinstance(op, ast.BitAnd) else " or ").join(parts)
        case ast.UnaryOp(ast.Invert(), ast.Attribute(_, "present") as is_there) if (
            found := _quantity(is_there)
        ):
            return f"{found[0].removesuffix('present')}absent"
        case ast.UnaryOp(ast.Invert(), operand):
            return f"not ({_words(operand)})"
        case ast.Compare(left, [op], [ast.Constant(int() | float() as value)]):
            if (found := _quantity(left)) and type(op) in _RELATIONS:
                said = number(value / 1e6 if found[1] == " km²" else value, 6)
                return f"{found[0]} {_RELATIONS[type(op)]} {said}{found[1]}"
    return found[0] if (found := _quantity(node)) else ast.unparse(node).replace("post.", "")


def _quantity(node: ast.expr) -> tuple[str, str] | None:
    match node:
        case ast.Attribute(
            ast.Call(ast.Attribute(ast.Name("post"), "prospect"), [ast.Constant(str(which))]), key
        ):
            if key in _SIZES:
                return f"the {_SIZES[key][0]} of {which}", _SIZES[key][1]
            return (f"{which} is present", "") if key == "present" else None
    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    match call.func:
        case ast.Attribute(ast.Name("post"), name) if name in _QUANTITIES:
            order, template, unit = _QUANTITIES[name]
        case _:
            return None
    nodes = dict(zip(order.split(), call.args, strict=False))
    nodes |= {str(each.arg): each.value for each in call.keywords}
    given = {key: ast.literal_eval(each) for key, each in nodes.items()}
    given = {key: value for key, value in given.items() if value is not None}
    texts = {"statistic": "mean"} | {key: _value(value, ", ") for key, value in given.items()}
    texts["direction"] = "horizontal " if given.get("direction") == "horizontal" else ""
    texts["contrast"] = f" with a contrast of {texts['contrast']}" if "contrast" in given else ""
    at = f" at {texts['distance']} m along the line" if "distance" in given else ""
    if given.keys() >= {"x", "y"}:
        at = f" at x {texts['x']} m, y {texts['y']} m"
    try:
        return template.format(**texts) + at, unit
    except KeyError:
        return None


def _value(value: Any, pair: str = " to ", log10: bool = False) -> str:
    if isinstance(value, dict) and value.keys() == {"p90", "p10"}:
        return f"P90 {_value(value['p90'])} to P10 {_value(value['p10'])}"
    if isinstance(value, dict):
        return "; ".join(f"from {key} m: {_value(v, pair, log10)}" for key, v in value.items())
    if isinstance(value, list | tuple):
        if len(value) > _LONGEST_LIST:
            return f"{len(value)} values"
        flat = all(np.isscalar(each) for each in value)
        items = (_value(each, pair, log10) for each in value)
        return (pair if flat and len(value) == 2 else ", ").join(items)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "yes" if value is True else str(value)
    return number(10.0**value) if log10 else number(value, 6)


def record_in_words(record: dict[str, Any]) -> str:
    """A prior or a sea, from its record in a store."""
    if record["kind"] == "Prospects":
        given = record["arguments"]
        parts = [_prospect_in_words(each["arguments"]) for each in given["prospects"]]
        if given["background"]:
            parts.append(f"The background is a {record_in_words(given['background'])}")
        return ". ".join(parts)
    parts = []
    for name, value in record["arguments"].items():
        if value is None or value is False or value == []:
            continue
        label = name.removeprefix("log10_")
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            parts.append(f"{len(value)} {label}")
            continue
        pair = " and " if name in ("horizons", "lengths", "median") else " to "
        text = _value(value, pair, log10=label != name or name == "median")
        parts.append(f"{label.replace('_', ' ')} {text}{_UNITS.get(label, '')}")
    return f"{record['kind']}: {'; '.join(parts)}"


def _prospect_in_words(arguments: dict[str, Any]) -> str:
    parts = []
    for key, value in arguments.items():
        if key == "outline":
            parts.append(f"an outline of {len(value)} vertices")
        elif key == "horizon":
            parts.append("parallel to a horizon")
        elif key == "at" and isinstance(value, list):
            parts.append(f"at x {_value(value[0])} m, y {_value(value[1])} m")
        elif key != "name":
            said = f"{key} {_value(value)}{_UNITS.get(key, '')}"
            parts.append("a 2-D body" if value == "inf" else said)
    return f"Prospect {arguments['name']}: {'; '.join(parts)}"

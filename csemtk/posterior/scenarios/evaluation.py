"""From the text of a condition to its value.

The text is never run by Python: `evaluate` knows quantities, numbers and operators, and no more.
"""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import xarray as xr

from csemtk.errors import InputError
from csemtk.posterior.scenarios.conditions import METHODS, OPERATORS

# Most characters in a condition: room for several horizons, but a bound on the parser's work.
_LONGEST = 100_000


def evaluate(text: str, posterior: object, memory: dict[str, Any] | None = None) -> Any:
    """The value of a condition or a quantity. ``memory`` keeps quantities between calls."""
    try:
        if len(text) > _LONGEST:
            raise ValueError("it is too long")
        return _Reader(posterior, {} if memory is None else memory).value(
            ast.parse(text.strip(), mode="eval").body
        )
    except InputError:
        raise
    except (RecursionError, MemoryError):
        raise InputError(
            f"The condition {text[:60]!r}... cannot be read: it is nested too deeply, or needs too "
            "much memory. Write it with fewer brackets and operators."
        ) from None
    except (SyntaxError, TypeError, ValueError, LookupError, ArithmeticError) as error:
        raise InputError(
            f"The condition {text[:200]!r} cannot be read: {error}. Write one such as "
            "'post.has_interface(2000, 2450) & (post.tau(1500, 2500) > 3000)'."
        ) from None


class _Reader:
    def __init__(self, posterior: object, memory: dict[str, Any]) -> None:
        self._posterior = posterior
        self._memory = memory

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return _apply(op, self.value(left), self.value(right))
            case ast.Compare(left, ops, others) if {*map(type, ops)} <= OPERATORS.keys():
                values = [self.value(each) for each in (left, *others)]
                return reduce(operator.and_, map(_apply, ops, values, values[1:]))
            case ast.UnaryOp(ast.Invert(), operand):
                return ~self.value(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return -self.value(operand)
            case ast.Call(ast.Name("abs"), [operand], []):
                return abs(self.value(operand))
            case ast.Attribute(ast.Name("post"), name):
                return self._quantity(node, name)
            case ast.Call(ast.Attribute(ast.Name("post"), name)):
                return self._quantity(node, name)
            case ast.Attribute(ast.Call() as owner, name) | ast.Subscript(
                ast.Call() as owner, ast.Constant(str(name))
            ):
                if isinstance(table := self.value(owner), xr.Dataset) and name in table.data_vars:
                    return table[name]
            case ast.Call(ast.Attribute(owner, name)) if name in METHODS:
                if isinstance(array := self.value(owner), xr.DataArray):
                    return _call(getattr(array, name), node)
            case ast.Constant(int() | float()):
                return node.value
        raise ValueError(
            f"{ast.unparse(node)[:60]!r} is no quantity, number, comparison, &, | or ~"
        )

    def _quantity(self, node: ast.expr, name: str) -> xr.DataArray:
        member = getattr(type(self._posterior), name, None)
        if not hasattr(getattr(member, "fget", member), "is_quantity"):
            raise ValueError(f"this posterior has no quantity {name!r}")
        if isinstance(member, property) == isinstance(node, ast.Call):
            raise ValueError(
                f"{name} {'takes no' if isinstance(node, ast.Call) else 'needs'} arguments"
            )
        if (key := ast.unparse(node)) not in self._memory:
            found = getattr(self._posterior, name)
            self._memory[key] = _call(found, node) if isinstance(node, ast.Call) else found
        return self._memory[key]


def _apply(op: ast.AST, left: Any, right: Any) -> Any:
    if not isinstance(left, xr.DataArray) and not isinstance(right, xr.DataArray):
        left = float(left)  # whole numbers could grow without end
    return getattr(operator, f"__{OPERATORS[type(op)][0]}__")(left, right)


def _call(function: Callable[..., Any], node: ast.Call) -> Any:
    keywords = {str(each.arg): _argument(each.value) for each in node.keywords}
    return function(*map(ast.literal_eval, node.args), **keywords)


def _argument(node: ast.expr) -> Any:
    """A literal, or a DataArray of literals, by which points on a map are named."""
    match node:
        case ast.Call(ast.Attribute(ast.Name("xr"), "DataArray")):
            return _call(xr.DataArray, node)
    return ast.literal_eval(node)

"""Makes source mark the lines that it runs. Functions that Numba compiles are left as they are."""

import ast

_FOR_NUMBA = {"compiled", "helper", "inline", "generic", "implements", "intrinsic", "overload"}


def _names_in(nodes):
    return {each.id for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name)}


def _is_for_numba(node):
    """Decorated for it, or the entry of a port, which unpacks an address."""
    return isinstance(node, ast.FunctionDef) and bool(
        _names_in(node.decorator_list) & _FOR_NUMBA or "unpack" in _names_in(node.body[-1:])
    )


def _marks(*nodes):
    for node in nodes:
        (mark,) = ast.parse(f"__reached__[{node.lineno}] = 1").body
        for part in ast.walk(mark):
            ast.copy_location(part, node)
        yield mark


def _marked(statements):
    for place, statement in enumerate(statements):
        is_text = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
        must_lead = (is_text and place == 0) or getattr(statement, "module", None) == "__future__"
        if not must_lead:
            yield from _marks(*getattr(statement, "decorator_list", ()), statement)
        yield statement if _is_for_numba(statement) else with_marks(statement)


def with_marks(node):
    """The tree, changed so that each statement marks its line in ``__reached__``."""
    for block in ("body", "orelse", "finalbody"):
        if hasattr(node, block):
            setattr(node, block, list(_marked(getattr(node, block))))
    for clause in (*getattr(node, "handlers", ()), *getattr(node, "cases", ())):
        with_marks(clause).body[:0] = _marks(getattr(clause, "pattern", clause))
    return node

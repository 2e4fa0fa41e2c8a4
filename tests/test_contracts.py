"""The private members that ruff lets one class use of another are documented, and needed."""

import ast
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def listed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return settings["tool"]["ruff"]["lint"]["flake8-self"]["extend-ignore-names"]


@pytest.fixture(scope="module")
def nodes():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "csemtk").rglob("*.py"))
    return [node for source in sources for node in ast.walk(ast.parse(source))]


def documented_members(definition):
    for member, following in pairwise([*definition.body, None]):
        match member, following:
            case ast.FunctionDef(name=name), _ if member.returns and ast.get_docstring(member):
                yield name
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(str())):
                yield name


def is_of_another_object(attribute):
    return ast.unparse(attribute.value) not in ("self", "cls", "super()", "type(self)")


def test_each_member_is_listed_once(listed):
    assert sorted(listed) == sorted(set(listed))


def test_each_member_is_declared_with_a_type_and_a_docstring(listed, nodes):
    classes = (node for node in nodes if isinstance(node, ast.ClassDef))
    assert set(listed) - {name for each in classes for name in documented_members(each)} == set()


def test_each_member_is_used_of_another_object(listed, nodes):
    uses = (node for node in nodes if isinstance(node, ast.Attribute) and node.attr in listed)
    assert set(listed) - {each.attr for each in uses if is_of_another_object(each)} == set()

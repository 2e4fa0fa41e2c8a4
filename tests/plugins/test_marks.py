"""The marks against Python's own tracer."""

import ast
import sys

from tests.plugins.marks import with_marks

SOURCE = '''
def helper(function):
    return function

@helper
def kernel():
    return 1

def sign(number):
    """It keeps its docstring."""
    try:
        1 / number
    except ZeroDivisionError:
        return 0
    if number > 0:
        return 1
    elif number < 0:
        return -1

found = sign(0), sign(-2)
"""Text after an assignment is a statement too."""
'''


def run(tree):
    names = {"__reached__": bytearray(SOURCE.count("\n") + 2)}
    exec(compile(tree, "example", "exec"), names)
    return names


def test_the_lines_that_run_are_marked_and_no_others():
    traced, before = set(), sys.gettrace()

    def trace(frame, event, _):
        if event == "line" and frame.f_code.co_filename == "example":
            traced.add(frame.f_lineno)
        return trace

    sys.settrace(trace)
    try:
        plain = run(ast.parse(SOURCE))
    finally:
        sys.settrace(before)
    marked = run(with_marks(ast.parse(SOURCE)))
    assert {line for line, ran in enumerate(marked["__reached__"]) if ran} == traced
    assert marked["found"] == (0, -1)
    assert marked["sign"].__doc__ == plain["sign"].__doc__
    assert marked["kernel"].__code__.co_code == plain["kernel"].__code__.co_code

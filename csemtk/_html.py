"""Small pieces of HTML. Every value is escaped, since names come from files."""

from collections.abc import Mapping
from html import escape
from typing import Any

GOOD, BAD, HEED = "#2e7d32", "#c62828", "#b26a00"


def banner(text: str, colour: str) -> str:
    style = f"padding:6px 10px;margin:6px 0;border-left:5px solid {colour};background:{colour}18"
    return f'<div style="{style}">{escape(text)}</div>'


def card(title: str, facts: Mapping[str, Any]) -> str:
    cell = 'style="text-align:left;vertical-align:top;padding:2px 12px 2px 0"'
    rows = (
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
    )
    return f"<div><b>{escape(title)}</b><table>{''.join(rows)}</table></div>"


def code(text: str) -> str:
    style = "background:#8881;padding:8px;margin:0;white-space:pre-wrap"
    return f"<pre style='{style}'>{escape(text)}</pre>"


def folded(line: str, content: str, colour: str = "#888888") -> str:
    """One line of text that opens on a click. ``content`` is HTML."""
    style = f"padding:4px 10px;border-left:5px solid {colour};background:{colour}18;cursor:pointer;"
    style += "white-space:nowrap;overflow:hidden;text-overflow:ellipsis"
    return f'<details><summary style="{style}">{escape(line)}</summary>{content}</details>'


def table(rows: Mapping[str, Mapping[str, Any]], corner: str = "") -> str:
    """From the name of each row to its cells by heading."""
    cell = 'style="text-align:left;vertical-align:top;padding:2px 14px 2px 0"'
    headings = list(dict.fromkeys(name for row in rows.values() for name in row))
    lines = ["".join(f"<th {cell}>{escape(name)}</th>" for name in (corner, *headings))]
    for name, row in rows.items():
        cells = (f"<td {cell}>{escape(str(row.get(each, '')))}</td>" for each in headings)
        lines.append(f"<th {cell}>{escape(name)}</th>{''.join(cells)}")
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

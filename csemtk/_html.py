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

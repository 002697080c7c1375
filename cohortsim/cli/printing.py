"""Tables and JSON on standard output. Nothing is read as markup, and no line is cut or wrapped."""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    import pandas as pd


def print_json(content: Any) -> None:
    typer.echo(json.dumps(content, indent=2, allow_nan=False))


def print_table(frame: pd.DataFrame, percentages: Collection[str] = ()) -> None:
    """Numbers to the right and text to the left. `percentages` names the columns that hold fractions."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in frame:
        table.add_column(
            name if "." in name else name.replace("_", " "),
            justify="right" if frame[name].dtype.kind in "fi" else "left",
        )
    for row in frame.to_dict("records"):
        table.add_row(*(cell(value, name in percentages) for name, value in row.items()))
    Console(markup=False, highlight=False, emoji=False, width=1000).print(table)


def cell(value: Any, percentage: bool = False) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    if percentage:
        return f"{round(100 * value, 4) + 0.0:.4f}%"
    if abs(value) < 1e-12:  # round-off
        return "0"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"

"""What the scripts that reproduce the papers share: their options, their tables and their figures."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cohortsim

EXPECTED = {"simulation.resolution": "expected"}

Panel = tuple[str, str, pd.DataFrame | pd.Series]
"""A title, the unit, and a line for each column. The name of the index labels the horizontal axis."""


def options(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder for the figures")
    return parser


def expected_path(scenario: Any, changes: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The aggregates of infinitely many people, by year."""
    results = cohortsim.run(scenario, set={**EXPECTED, "output.cohorts_every": 100, **(changes or {})})
    return results.aggregates.set_index("time").rename_axis("year")


def steady_states(scenario: Any, cases: Mapping[Any, Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each case, which is a set of changes to the scenario."""
    rows = {name: dict(cohortsim.steady_state(scenario, changes)) for name, changes in cases.items()}
    return pd.DataFrame(rows).T


def beside(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Each printed column with ours next to it."""
    both = pd.concat({"printed": printed, "ours": ours[printed.columns]}, axis=1)
    return both.swaplevel(axis=1)[printed.columns]


def show(title: str, table: pd.DataFrame | pd.Series, note: str = "", digits: int = 3) -> None:
    text = table.to_string(float_format=f"{{:z.{digits}f}}".format, na_rep="-")
    print(f"{title}\n{text}\n{note}".rstrip(), end="\n\n")


@contextmanager
def figure(
    path: Path, title: str, panels: Sequence[Panel], columns: int = 2, *, zero: bool = False
) -> Iterator[list[Axes]]:
    """Draw the panels, let the caller add to their axes, and save them. `zero` rules a line at no change."""
    with cohortsim.plot_style():
        rows = -(-len(panels) // columns)
        page = Figure(figsize=(11.4, 3 * rows + 0.6), layout="constrained")
        page.suptitle(title, fontweight="bold", fontsize=12)
        axes = [page.add_subplot(rows, columns, number + 1) for number in range(len(panels))]
        for ax, (heading, unit, lines) in zip(axes, panels, strict=True):
            for label, line in lines.items() if isinstance(lines, pd.DataFrame) else [(None, lines)]:
                ax.plot(line.dropna(), label=label)
            ax.set(title=heading, xlabel=lines.index.name, ylabel=unit)
            if zero:
                ax.axhline(0, color="0.5", linewidth=0.8, zorder=1)
        yield axes
        _add_legends(page, axes)
        path.parent.mkdir(parents=True, exist_ok=True)
        page.savefig(path)
    print(f"Saved {path}")


def draw(path: Path, title: str, panels: Sequence[Panel], columns: int = 2, *, zero: bool = False) -> None:
    with figure(path, title, panels, columns, zero=zero):
        pass


def _add_legends(page: Figure, axes: list[Axes]) -> None:
    """One legend for the page if all panels have the same lines, or else one for each panel."""
    entries = [ax.get_legend_handles_labels() for ax in axes]
    handles, labels = entries[0]
    if labels and all(others == labels for _, others in entries):
        page.legend(handles, labels, loc="outside lower center", ncols=len(labels))
        return
    for ax, (_, labels) in zip(axes, entries, strict=True):
        if labels:
            ax.legend()

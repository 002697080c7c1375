"""The commands about what goes in: list, new, lifetable and fit."""

import shlex
from typing import Annotated

import typer

import cohortsim
from cohortsim.cli.app import command
from cohortsim.cli.options import AsJson
from cohortsim.cli.printing import cell, print_json, print_table

TableFile = Annotated[str, typer.Argument(metavar="FILE", help="A life table, or soa:ID.")]
Year = Annotated[str | None, typer.Option(metavar="Y", help="A year, or a period such as 2017-2019.")]
Sex = Annotated[str | None, typer.Option(metavar="total|male|female", help="The sex to read.")]
Location = Annotated[str | None, typer.Option(metavar="NAME", help="The place to read.")]

_AGES_SHOWN = [0, 1, 20, 40, 65, 80, 100]


@command
def list_() -> None:
    """List the bundled scenarios."""
    titles = cohortsim.list_scenarios()
    width = max(map(len, titles))
    for name, title in titles.items():
        typer.echo(f"{name:{width}}  {title}")


@command
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to make: NAME.toml.")],
    template: Annotated[str, typer.Option("--from", metavar="BUNDLED", help="The one to copy.")] = "us-2000",
) -> None:
    """Copy a commented, bundled scenario, to edit."""
    path = cohortsim.new(name, template)
    typer.echo(f"Wrote {path}. Edit it, then: cohortsim run {shlex.quote(str(path))}")


@command
def lifetable(
    file: TableFile,
    year: Year = None,
    sex: Sex = None,
    location: Location = None,
    as_json: AsJson = False,
) -> None:
    """Show what is understood of a life table."""
    from cohortsim.data import read_life_table

    table = read_life_table(file, year=year, sex=sex, location=location)
    summary = table.summary()
    if as_json:
        print_json(summary)
        return
    notes, width = summary.pop("notes"), max(map(len, summary))
    for name, value in summary.items():
        if value is not None:
            typer.echo(f"{name.replace('_', ' '):{width}}  {cell(value)}")
    typer.echo()
    print_table(table.to_frame().iloc[_AGES_SHOWN])
    for note in notes:
        typer.echo(f"Note: {note}")


@command
def fit(
    file: TableFile,
    law: Annotated[str, typer.Option("--law", metavar="LAW", help="The law to fit.")] = "gompertz-makeham",
    year: Year = None,
    sex: Sex = None,
    location: Location = None,
    as_json: AsJson = False,
) -> None:
    """Fit a mortality law to a life table, with standard errors."""
    found = cohortsim.fit_mortality(file, law, year=year, sex=sex, location=location)
    if as_json:
        print_json({"law": law, "sigma": found.sigma, "parameters": found.to_frame().to_dict("records")})
    else:
        print_table(found.to_frame())

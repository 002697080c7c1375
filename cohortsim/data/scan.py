"""One pass over a source, keeping only the rows of the place and years that are wanted."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, NoReturn

from cohortsim.data.headings import MORTALITY, Kind
from cohortsim.data.labels import (
    Age,
    Period,
    find_period,
    find_sex,
    parse_age,
    parse_period,
    parse_sex,
    words,
)
from cohortsim.data.layout import Column, Layout, NoTableError, is_total, recognise
from cohortsim.data.numbers import decimal_mark, readings
from cohortsim.data.places import closeness, title_places
from cohortsim.data.sheets import Row, Sheet, Source, open_source, source_name
from cohortsim.data.xtbml import read_xtbml, soa_document
from cohortsim.errors import DataError

MAX_ROWS = 500_000
"""Of one place in the chosen years: all that is held in memory."""
HEADER_ROWS = 100
"""A table's first row of numbers must come within this many rows that are not blank."""
_NEARLY_AN_AGE = re.compile(r"(?=.*\d|unk|not stated|y?_?open)[^:]{1,22}", re.IGNORECASE)


class Key(NamedTuple):
    """What tells one schedule from another. `place` and `variant` are "" where the source names none."""

    place: str
    variant: str
    period: Period | None
    sex: str | None


@dataclass
class Block:
    """Rows of one sheet that share a key, with the columns to take from them."""

    source: str
    columns: list[Column]
    decimal_mark: str | None
    rows: list[tuple[int, Age, list[str]]] = field(default_factory=list)


@dataclass
class Scan:
    """The rows kept, and every place (with its closeness to the wanted one) and period that was passed."""

    kind: Kind
    location: str | None
    wants: Callable[[Period], bool]
    blocks: dict[Key, list[Block]] = field(default_factory=dict)
    places: dict[str, int] = field(default_factory=dict)
    periods: set[Period] = field(default_factory=set)
    variants: dict[str, None] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    kept_rows: int = 0

    def read(self, source: Source) -> None:
        """Add every sheet of `source` that holds a table of this kind."""
        name = source_name(source)
        with ExitStack() as stack:
            sheets = soa_document(name) if re.match(r"(?i)soa:", name) else open_source(source, stack)
            if not isinstance(sheets, list):
                if self.kind is not MORTALITY:
                    raise DataError(
                        f"{name}: XML is read for life tables only. Give a table of {self.kind.name}."
                    )
                sheets = [Sheet(read_xtbml(sheets, name))]
            failures = []
            for sheet in sheets:
                try:
                    self._read_sheet(sheet, f"{name}, sheet {sheet.name}" if len(sheets) > 1 else name, name)
                except NoTableError as failure:
                    failures.append(str(failure))
            if len(failures) == len(sheets):
                raise DataError(f"{name}: {max(failures, key=len, default='the workbook has no sheets.')}")

    def _read_sheet(self, sheet: Sheet, source: str, path: str) -> None:
        rows = (row for row in sheet.rows if any(row[1]))
        head = list(islice(rows, 15))
        stem = Path(path).name.split(".")
        name = f"{sheet.name} {' '.join(stem[:-1] or stem)}".strip()
        try:
            try:
                layout = recognise([cells for _, cells in head], self.kind, name, sheet.delimiter)
            except NoTableError:
                head += islice(rows, HEADER_ROWS - len(head))
                layout = recognise([cells for _, cells in head], self.kind, name, sheet.delimiter)
        except NoTableError:
            raise
        except DataError as error:
            raise DataError(f"{source}: {error}") from None
        if (period := parse_period(sheet.name)) and not self.wants(period) and "period" not in layout.keys:
            self.periods.add(period)
            return
        head = head[layout.first_row :]
        mark = decimal_mark(readings(cell) for _, cells in head for cell in cells)
        mark = mark or ("." if sheet.delimiter in (None, ",") else None)
        targets: dict[Key, list[Block]] = {}
        for line, key, age, cells in self._records(sheet, layout, chain(head, rows), source, name):
            if key not in targets:
                targets[key] = self._open_blocks(key, layout, Block(source, [], mark))
            for block in targets[key]:
                block.rows.append((line, age, cells))
            self.kept_rows += len(targets[key])
            if self.kept_rows > MAX_ROWS:
                raise DataError(
                    f"{source}: over {MAX_ROWS:,} rows are of this place and time. Extract fewer."
                )

    def _open_blocks(self, key: Key, layout: Layout, blank: Block) -> list[Block]:
        """For rows with this key, a block for each wanted period and sex that the headings add."""
        opened: dict[Key, Block] = {}
        for column in layout.columns:
            sex = key.sex if "sex" in layout.keys and column.sex == "total" else column.sex or key.sex
            full = key._replace(period=column.period or key.period, sex=sex)
            if full.period:
                self.periods.add(full.period)
            if full.period is None or self.wants(full.period):
                opened.setdefault(full, replace(blank, columns=[], rows=[])).columns.append(column)
        for full, block in opened.items():
            self.blocks.setdefault(full, []).append(block)
        return list(opened.values())

    def _records(
        self, sheet: Sheet, layout: Layout, rows: Iterator[Row], source: str, name: str
    ) -> Iterator[tuple[int, Key, Age, list[str]]]:
        """Rows of numbers of the wanted place. A blank key repeats the one above; a subtitle changes it."""
        period, sex = _stated(layout.titles, sheet.name, name)
        place, variant = title_places("\n".join([sheet.name, *layout.titles])), ""
        naming = layout.keys.get("place", [])[:1] + layout.keys.get("code", [])
        rules_out, spelling = lru_cache(1024)(self._rules_out), lru_cache(1024)(self._first_spelling)
        for line, cells in rows:
            cells += [""] * (layout.width - len(cells))
            try:
                age = self._age(cells, layout)
                if age is None:
                    if len(subtitle := " ".join(cells).strip()) < 100 and not is_total(cells[1:]):
                        period, sex = find_period(subtitle) or period, _subtitle_sex(cells) or sex
                    continue
                if any(cells[position] for position in naming):
                    place = (spelling(cells[naming[0]]), *(cells[position] for position in naming[1:]))
                variant = _key_cell(cells, layout, "variant") or variant
                if refusal := rules_out(place, variant):
                    variants = layout.keys["variant"][:1] if refusal == "variant" else []
                    if naming and all(cells[position] for position in naming[:1] + variants):
                        sheet.skip_rows_like(line, max(naming + variants) + 1)
                    continue
                if cell := _key_cell(cells, layout, "period"):
                    period = parse_period(cell) or _refuse(
                        f"{cell!r} is not a year or a period such as 2017-2019"
                    )
                if cell := _key_cell(cells, layout, "sex"):
                    sex = parse_sex(cell) or _refuse(f"{cell!r} is not a sex: write male, female or total")
                if any(map(readings, cells[layout.width :])) or (sheet.delimiter == " " and not cells[-1]):
                    _refuse(f"the cells do not match the {layout.width} headings: look for a stray separator")
            except DataError as error:
                raise DataError(f"{source}, line {line}: {error}.") from None
            yield line, Key(place[0], variant, period, sex), age, cells

    def _age(self, cells: list[str], layout: Layout) -> Age | None:
        """The row's age, or None if the row is a note, a total or a repeated heading."""

        def has_numbers() -> bool:
            return any(readings(cells[column.position]) for column in layout.columns)

        if not self.kind.by_age:
            return Age(0) if has_numbers() else None
        cell = cells[layout.keys["age"][0]]
        age = parse_age(cell)
        doubtful = age is None and _NEARLY_AN_AGE.fullmatch(cell) and not find_period(cell)
        if doubtful and has_numbers() and not is_total(cells[:1]):
            _refuse(f"{cell!r} is not an age such as 7, 5-9 or 85+: correct or remove the row")
        return age

    def _first_spelling(self, place: str) -> str:
        """Names that differ only in accents, case or punctuation are one place."""
        return self.spellings.setdefault(words(place), place)

    def _rules_out(self, place: tuple[str, ...], variant: str) -> str | None:
        """Note a place and variant, and say which of the two rules its rows out."""
        if len(self.places) > MAX_ROWS:
            _refuse(f"there are over {MAX_ROWS:,} places: extract the one you need")
        if self.location is None:
            match = self.places.setdefault(place[0], int(not self.places))
        else:
            match = closeness(self.location, place)
            self.places[place[0]] = max(match, self.places.get(place[0], 0))
        if not match:
            return "place"
        self.variants[variant] = None
        return None if is_medium(variant) or variant == next(iter(self.variants)) else "variant"


def is_medium(variant: str) -> bool:
    """Whether rows of this variant are estimates or the UN's central projection."""
    return words(variant) in ("", "medium", "medium variant", "estimates")


def _stated(titles: list[str], sheet: str, name: str) -> tuple[Period | None, str | None]:
    """The period and sex that a sheet's name, its titles or the file's name give the whole table."""
    subtitle = titles[-1] if titles else ""
    period = parse_period(subtitle) or find_period(sheet) or find_period("\n".join(titles))
    coded = re.search(r"\b(?:mx|pop)([FM])(?:\b|proj)", name)
    named = parse_sex(coded[1]) if coded else find_sex(name)
    return period, _subtitle_sex([subtitle]) or find_sex(sheet) or find_sex(" ".join(titles)) or named


def _subtitle_sex(cells: list[str]) -> str | None:
    """The sex of a row that holds nothing but a title."""
    filled = [cell for cell in cells if cell]
    sex = find_sex(filled[0]) if len(filled) == 1 else None
    return sex if sex != "total" or len(filled[0]) < 12 else None


def _key_cell(cells: list[str], layout: Layout, role: str) -> str:
    return cells[layout.keys[role][0]] if role in layout.keys else ""


def _refuse(problem: str) -> NoReturn:
    raise DataError(problem)

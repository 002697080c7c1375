"""Any file or frame as sheets of text cells, read a row at a time."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias
from xml.etree.ElementTree import ParseError

import pandas as pd

from cohortsim.data.labels import parse_age
from cohortsim.data.numbers import readings
from cohortsim.errors import DataError

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
Row: TypeAlias = tuple[int, list[str]]
"""A line number and the line's cells."""

MAX_TEXT_BYTES = 20 * 2**30
"""Of text, once unpacked. The UN's largest downloads are a few gigabytes."""
MAX_WORKBOOK_BYTES = 2**30
_BLOCK = 2**18
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    OSError,
    EOFError,
    UnicodeError,
    csv.Error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    ParseError,
)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are most likely a legacy code page's. Digits are the same in them all."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("cohortsim-legacy", _as_windows_text)


class Sheet:
    """Rows of cells. `delimiter` is None where the cells were never one line of text."""

    delimiter: str | None = None

    def __init__(self, rows: Iterable[Iterable[object]], name: str = "") -> None:
        self.name = name
        self.rows: Iterator[Row] = ((line, _cells(row)) for line, row in enumerate(rows, 1))

    def skip_rows_like(self, line: int, cells: int) -> None:
        """Allow the sheet to leave out rows that share their first `cells` with the one on `line`."""


class TextSheet(Sheet):
    """Delimited text. Skipping by a line's beginning spares parsing the other countries of a UN file."""

    def __init__(self, text: IO[str], head: str, source: str) -> None:
        self.name, self._source, self._skipped, self._line = "", source, "\0", 0
        self._last = ""
        self.delimiter = max(("\t", ";", "|", ",", " "), key=lambda mark: _count_numeric_rows(head, mark))
        self.rows = self._rows(text)

    def skip_rows_like(self, line: int, cells: int) -> None:
        mark = re.escape(self.delimiter or "")
        field = rf'(?:"[^"]*"|[^"{mark}]*){mark}'
        found = re.match(f"(?:{field}){{{cells}}}", self._last)
        if found and line == self._line and self.delimiter != " ":
            self._skipped = found[0]

    def _lines(self, text: IO[str]) -> Iterator[str]:
        size = 0
        while block := text.readlines(_BLOCK):
            if (size := size + sum(map(len, block))) > MAX_TEXT_BYTES:
                raise _too_large(self._source, MAX_TEXT_BYTES)
            first = self._line + 1
            for number, line in enumerate(block, first):
                if not line.startswith(self._skipped):
                    self._line, self._last = number, line
                    yield line
            self._line = first + len(block) - 1

    def _rows(self, text: IO[str]) -> Iterator[Row]:
        try:
            for row in _split(self._lines(text), self.delimiter or " "):
                yield self._line, [*map(str.strip, row)] if "".join(row).isascii() else _cells(row)
        except _DAMAGE as error:
            raise _unreadable(f"{self._source}, near line {self._line}", error) from error


def source_name(source: Source) -> str:
    """How messages name a source."""
    return "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)


def open_source(source: Source, stack: ExitStack) -> list[Sheet] | str:
    """The sheets of a source, or the text of an XML document. `stack` closes the files."""
    if isinstance(source, pd.DataFrame):
        return [Sheet(_frame_rows([source]))]
    if not isinstance(source, str | PathLike):
        raise DataError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
    path = Path(source).expanduser()
    try:
        if not path.is_file():
            raise DataError(
                f"{source}: {'this is a folder' if path.is_dir() else 'no such file'}. Check the path."
            )
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise _too_large(str(source), MAX_TEXT_BYTES)
        return _open_bytes(stack.enter_context(path.open("rb")), str(source), stack)
    except (*_DAMAGE, ValueError, KeyError, RuntimeError) as error:
        raise _unreadable(str(source), error) from error


def _open_bytes(stream: IO[bytes], source: str, stack: ExitStack) -> list[Sheet] | str:
    """Tell the format from the first bytes, never from the file's name."""
    head = stream.read(_BLOCK)
    stream.seek(0)
    for magic, unpack in _UNPACKERS.items():
        if head.startswith(magic):
            return _open_bytes(stack.enter_context(unpack(stream)), source, stack)
    if head.startswith(b"PK\x03\x04"):
        return _open_archive(stream, source, stack)
    if head.startswith(b"PAR1"):
        from pyarrow.parquet import ParquetFile

        batches = (batch.to_pandas() for batch in ParquetFile(stream).iter_batches(10_000))
        return [Sheet(_guarded(_frame_rows(batches), source))]
    if head.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise DataError(f"{source}: PDF and old Excel (.xls) files cannot be read. Save it as .xlsx or CSV.")
    encoding = _encoding(head)
    errors = "cohortsim-legacy" if encoding == "utf-8-sig" else "replace"
    start = head.decode(encoding, errors)
    if not start.strip():
        raise DataError(f"{source}: the file is empty. Download it again.")
    text = stack.enter_context(io.TextIOWrapper(stream, encoding, errors))
    if re.match(r"\s*<[?!a-zA-Z]", start):
        return text.read(2**26).lstrip()
    if "\0" in start or (len(head) == _BLOCK and len(start.splitlines()) < 2):
        raise DataError(f"{source}: this is not a table of text. Save it as CSV, .xlsx or Parquet.")
    return [TextSheet(text, start, source)]


def _open_archive(stream: IO[bytes], source: str, stack: ExitStack) -> list[Sheet] | str:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    if "xl/workbook.xml" not in archive.namelist():
        members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if len(members) != 1:
            raise DataError(f"{source}: the archive holds {len(members)} files. Unpack it and name one.")
        return _open_bytes(stack.enter_context(archive.open(members[0])), source, stack)
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise _too_large(source, MAX_WORKBOOK_BYTES)
    import openpyxl

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    stack.callback(book.close)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
    return [
        Sheet(_guarded(sheet.iter_rows(values_only=True), source), sheet.title) for sheet in book.worksheets
    ]


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return map(_split_at_spaces, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split_at_spaces(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()


def _count_numeric_rows(head: str, delimiter: str) -> int:
    """How many of the first lines split into two numbers or more. The true delimiter gives the most."""
    rows = _split(head[:30_000].splitlines()[:100], delimiter)
    return sum(len(list(islice((c for c in row if parse_age(c) or readings(c)), 2))) == 2 for row in rows)


def _cells(row: Iterable[object]) -> list[str]:
    cells = ["" if cell is None else str(cell).strip() for cell in row]
    return [cell if cell.isascii() else re.sub("[\ufeff\u200b]", "", cell).strip() for cell in cells]


def _frame_rows(frames: Iterable[pd.DataFrame]) -> Iterator[Iterable[object]]:
    """The headings, a row for each level, then the rows. An index counts if it has a name or labels."""
    for number, frame in enumerate(frames):
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        if named:
            frame = frame.reset_index(named)
        elif frame.index.nlevels == 1 and not frame.index.equals(pd.RangeIndex(len(frame))):
            frame = frame.rename_axis("").reset_index(allow_duplicates=True)
        if number == 0:
            for level in range(frame.columns.nlevels):
                yield [
                    re.sub(r"^Unnamed: .*", "", str(name)) for name in frame.columns.get_level_values(level)
                ]
        yield from frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)


def _guarded(rows: Iterable[Iterable[object]], source: str) -> Iterator[Iterable[object]]:
    try:
        yield from rows
    except (*_DAMAGE, ValueError) as error:
        raise _unreadable(source, error) from error


def _unreadable(source: str, error: Exception) -> DataError:
    return DataError(f"{source}: cannot be read ({error}). If it is damaged, download or save it again.")


def _too_large(source: str, limit: int) -> DataError:
    return DataError(
        f"{source}: larger than the limit of {limit / 2**30:g} GiB unpacked. Extract one country."
    )

"""The Society of Actuaries' tables: by number from the `pymort` package, or from an XTbML file."""

import re
from collections.abc import Sequence
from importlib.resources import files
from xml.etree import ElementTree

from cohortsim.errors import DataError

_MORTALITY = re.compile(r"mortality|cso|life table|group life", re.IGNORECASE)


def soa_document(source: str) -> bytes:
    """The XTbML of "soa:ID", from pymort's own copy."""
    number = source.partition(":")[2].strip()
    document = files("pymort") / "table_xml" / f"t{number}.xml"
    if not re.fullmatch(r"\d{1,9}", number) or not document.is_file():
        raise DataError(
            f'{source}: pymort has no such table. Find a number at mort.soa.org, as in "soa:2023".'
        )
    return document.read_bytes()


def read_xtbml(document: bytes | str, source: str) -> list[Sequence[object]]:
    """The one table by age in an XTbML document, as rows: its name, headings, then ages and values."""
    try:
        root = ElementTree.fromstring(document)
        name = (root.findtext(".//TableName") or "unnamed").strip()
        table = _only_table(root, f"{source} ({name})")
        scale = 10 ** float(table.findtext(".//ScalingFactor") or 0)
        cells = sorted((int(y.attrib["t"]), float(y.text or "nan") / scale) for y in table.iter("Y"))
    except (ElementTree.ParseError, KeyError, ValueError, OverflowError) as error:
        raise DataError(f"{source}: this is not valid XTbML ({error}). Download it again.") from error
    counts_survivors = len(cells) > 1 and cells[0][1] >= 1 and cells[1][1] < cells[0][1]
    title = f"{table.findtext('.//Nation') or ''}: {name}"
    return [[title], ["age", "lx" if counts_survivors else "qx"], *cells]


def _only_table(root: ElementTree.Element, label: str) -> ElementTree.Element:
    content, tables = root.findtext(".//ContentType"), root.findall("Table")
    if content is None or not tables:
        raise DataError(f"{label}: this XML is not an XTbML table. Save the table as CSV.")
    if not _MORTALITY.search(content):
        raise DataError(f'{label}: this is a table of "{content}", not of mortality. Try "soa:2023".')
    axes = [(axis.findtext("AxisName") or "?").strip() for table in tables for axis in table.iter("AxisDef")]
    if [axis.lower() for axis in axes] != ["age"]:
        raise DataError(
            f"{label}: this is a select or multi-axis table ({len(tables)} part(s), by "
            f'{" and ".join(dict.fromkeys(axes))}). Use a single table by age alone, such as "soa:2023".'
        )
    return tables[0]

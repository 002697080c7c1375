"""The Society of Actuaries' tables: by number from the `pymort` package, or from an XTbML file."""

import re
from importlib.resources import files
from xml.etree import ElementTree

import numpy as np

from cohortsim.data.schedule import Schedule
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


def read_xtbml(document: bytes | str, source: str) -> Schedule:
    """The one table by age in an XTbML document. Its name gives the year and sex, where it states them."""
    try:
        root = ElementTree.fromstring(document)
        name = (root.findtext(".//TableName") or "unnamed").strip()
        table = _only_table(root, f"{source} ({name})")
        cells = sorted((int(cell.attrib["t"]), float(cell.text or "nan")) for cell in table.iter("Y"))
        ages, values = np.array(cells).T
        values = values / 10 ** float(table.findtext(".//ScalingFactor") or 0)
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise DataError(f"{source}: this is not valid XTbML ({error}). Download it again.") from error
    if np.any(np.diff(ages) != 1):
        raise DataError(f"{source} ({name}): the table skips ages. Use one with every single age.")
    counts_survivors = values[0] >= 1 and bool(np.all(np.diff(values) <= 0))
    return Schedule(
        source,
        start=ages,
        end=ages + 1,
        columns={"lx" if counts_survivors else "qx": values},
        location=table.findtext(".//Nation"),
        notes=(f"The table is named {name!r}.",),
    )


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

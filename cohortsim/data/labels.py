"""What one cell says: an age, a period or a sex."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_AGE_FILLER = re.compile(
    r"\b(aged?|of|old|years?|yrs?|jahr|jahren?|ans?|anos?|anni|jaar)\b"
    r"|^y_?|(?<=\d)y\b|[*†]|\[\w+( \d)?\]|\(\w\)$"
)
_AND_OVER = r"\+|plus|(?:and|or|&|und|et|y|e|ou) ?(?:over|older|above|more|up|mehr|alter|plus|mas|piu|mais)"
_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_PERIOD = rf"({_YEAR})(?: ?(?:-|/|to) ?({_YEAR}|\d\d))?"
_SEXES = {
    "female": r"females?|wom[ae]n|weiblich|frauen|femmes?|mujeres|femmine|vrouwen",
    "male": r"males?|m[ae]n|m ?a?e? ?nn(?:lich|er)|hommes?|hombres|maschi|mannen",
    "total": r"totale?|both|unisex|insgesamt|ensemble|ambos",
}
_SEX_CODES = {"f": "female", "m": "male", "t": "total", "b": "total", "all": "total", "persons": "total"}


class Age(NamedTuple):
    """An age label: "5" is (5, None), "5-9" is (5, 9) and "85+" is (85, inf)."""

    start: int
    upper: float | None = None


class Period(NamedTuple):
    """A year, or a run of years from `first` to `last`."""

    first: int
    last: int
    label: str

    @property
    def date(self) -> float:
        """The central date: 2005.5 for 2005, 2018.5 for 2017-2019, 2023.0 for the UN's 2020-2025."""
        return (self.first + self.last + 1) / 2


def plain(text: str) -> str:
    """`text` without accents, invisible characters, typographic dashes or repeated spaces."""
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKD", text))
        text = "".join(letter for letter in text if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(text.split())


def words(text: str) -> str:
    """`text` as lower-case words: "PopMale" and "pop_male" both give "pop male"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d{4})", " ", plain(text))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(maxsize=4096)
def parse_age(cell: str) -> Age | None:
    """Read labels such as 7, <1, 1-4, 110+, "5 to 9 years", and 1-Apr, which a spreadsheet makes of 1-4."""
    text = " ".join(_AGE_FILLER.sub(" ", plain(cell).lower()).split())
    age = None
    if found := re.fullmatch(r"(\d{1,3})(?:[.,]0*| ?-)?", text):
        age = Age(int(found[1]))
    elif found := re.fullmatch(r"\[?(\d{1,3}) ?(?:-|to|bis(?: unter)?|a|_|, ?(?=\d+\))) ?(\d{1,3})\)?", text):
        age = Age(int(found[1]), int(found[2]))
    elif found := re.fullmatch(r"(?:<|under|unter|less than|below|lt|moins de) ?(\d{1,2})", text):
        age = Age(0, int(found[1]) - 1)
    elif found := re.fullmatch(rf"(\d{{1,3}}) ?(?:{_AND_OVER})|(?:>=|≥|ge) ?(\d{{1,3}})", text):
        age = Age(int(found[1] or found[2]), float("inf"))
    elif re.fullmatch(r"\d(\.\d+)?e\+?0+[012]?", text) and float(text).is_integer():
        age = Age(int(float(text)))
    elif pair := _undo_date(text):
        age = Age(min(pair), max(pair))
    return age if age and age.start <= 150 and (age.upper is None or age.upper >= age.start) else None


def _undo_date(text: str) -> tuple[int, int] | None:
    """The two numbers of an age group that a spreadsheet took for a date."""
    if found := re.fullmatch(r"(\d{1,2})[-. ]+([a-z]{3})|([a-z]{3})[-. ]+(\d{1,2})", text):
        month = (found[2] or found[3]).replace("okt", "oct").replace("mai", "may")
        return (int(found[1] or found[4]), _MONTHS.index(month) + 1) if month in _MONTHS else None
    if found := re.fullmatch(r"\d{4}-(\d\d)-(\d\d)(?: 00:00:00)?|(\d\d?)[/.](\d\d?)[/.]\d{4}", text):
        pair = int(found[1] or found[3]), int(found[2] or found[4])
        return (10, 14) if sorted(pair) == [1, 10] else pair
    return None


@lru_cache(maxsize=4096)
def parse_period(cell: str) -> Period | None:
    """Read 2005, 2017-2019, 2022/24, a date, or 1925- and 1925+ (before and after a change of borders)."""
    text = plain(cell)
    if found := re.fullmatch(rf"[XxYy]?{_PERIOD}", text):
        return _period(found[1], found[2])
    if found := re.fullmatch(rf"({_YEAR})[-+]", text):
        return Period(int(found[1]), int(found[1]), text)
    dated = rf"({_YEAR})(?:[.,]\d+|-\d\d-\d\d(?: 00:00:00)?)|\d\d?[./]\d\d?[./]({_YEAR})|([12][,. ]\d{{3}})"
    if found := re.fullmatch(dated, text):
        return _period(re.sub(r"\D", "", found[1] or found[2] or found[3]), None)
    return None


def _period(first: str, last: str | None) -> Period | None:
    start = int(first)
    end = start if last is None else int(last) if len(last) == 4 else start + (int(last) - start) % 100
    if end < start or not re.fullmatch(_YEAR, first):
        return None
    return Period(start, end, first if end == start else f"{start}-{end}")


def find_period(text: str) -> Period | None:
    """The one period that a title or heading mentions, leaving out dates of publication."""
    text = re.sub(r"(?im)(modified|stand:|released?|publi|updated|export|generated|source|©).*$", "", text)
    periods = {
        _period(*found.groups()) for found in re.finditer(rf"(?<![\d.-]){_PERIOD}(?![\d-])", plain(text))
    }
    return periods.pop() if len(periods) == 1 else None


def find_sex(text: str) -> str | None:
    """The one sex that a title or heading mentions. "Total" yields to "male" or "female"."""
    text = words(text)
    found = [sex for sex, pattern in _SEXES.items() if re.search(rf"\b(?:pop)?(?:{pattern})\b", text)]
    return found[0] if found and found[:2] != ["female", "male"] else None


@lru_cache(maxsize=256)
def parse_sex(cell: str) -> str | None:
    """Read "Males", "F", "Both sexes" and the like as "male", "female" or "total"."""
    return _SEX_CODES.get(words(cell)) or find_sex(cell)

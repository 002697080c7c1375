"""What one heading says: which key or measure its column holds, and in what unit."""

import re
from dataclasses import dataclass

from cohortsim.data.labels import plain, words


@dataclass(frozen=True)
class Kind:
    """What a reader looks for. It needs one of `measures`, and also takes any `extras`."""

    name: str
    measures: tuple[str, ...]
    extras: tuple[str, ...] = ()
    by_age: bool = True


MORTALITY = Kind("mortality (mx, qx or lx)", ("qx", "mx", "lx", "px", "Lx"), ("ax", "ex"))
FERTILITY = Kind("fertility rates (ASFR)", ("asfr",))
FERTILITY_SHARES = Kind("shares of fertility", ("pasfr",))
POPULATION = Kind("population", ("population",))
TOTAL_FERTILITY = Kind("total fertility (TFR)", ("tfr",), by_age=False)
SEX_RATIO = Kind("the sex ratio at birth (SRB)", ("srb",), by_age=False)
MIGRATION = Kind("net migration (NetMigrations)", ("migration",), by_age=False)

_KEYS = {
    "age": r"(exact |completed |mother s |single )?(x|ages?|agegrp|agegroup|alter|altersgruppe|edad|eta|idade"
    r"|leeftijd|alder)( (x|grp|groups?|start|interval|class|band|range|in|years?|of|mother|last|birthday))*",
    "period": r"(calendar |birth |reference )?(years?|time|period|cohort|date|jahr|annee|ann?o)( period)?",
    "sex": r"sex|gender|geschlecht|sexe|sexo",
    "place": r"(location|country|region|area|state|place|geo|entity|pop(?= ?name))( ?name| or area)?|name"
    r"|region subregion country or area",
    "code": r"loc ?id|(country |location )?code|iso ?[23]?( alpha)?( code)?",
    "variant": r"variant|scenario",
}
_PHRASES = {
    "px": r"probability of surviv|survival probability|uberlebenswahrscheinlichkeit",
    "qx": r"prob(abilit\w+)? (of )?(dying|death)|(death|mortality) prob|sterbewahrscheinlichkeit"
    r"|quotient de mort",
    "mx": r"(death|mortality) rates?|rate of mortality|\bhazard|sterbeziffer|sterberate|taux de mortalite",
    "Lx": r"^(number of )?person years lived(?! above)",
    "lx": r"survivors|number surviving|number of lives|^survival$|uberlebende\b|survivants",
    "ex": r"life expectancy|expectation of life|lebenserwartung|esperance de vie",
    "pasfr": r"pasfr|percent ?(age )?asfr",
    "tfr": r"^tfr|total fertility",
    "asfr": r"asfr|fertility|birth rates?|births per",
    "srb": r"^srb$|^sex ratio( at birth)?$",
    "migration": r"^(net ?)?migrations?$",
    "population": r"^(?!.*\b(percent|share|density|growth|ratio|change))"
    r".*\b(pop(ulation|male|female|total|[fm](proj)?)?|persons|people|bevolkerung)\b",
}
_SYMBOL = re.compile(
    r"(?<![a-z])n?([qmlpeaf])_?(?:x|\( ?x(?: ?, ?n)? ?\)|\[x\])(?:[fm]|(?![a-z]))", re.IGNORECASE
)


def key_role(heading: str) -> str | None:
    """Which of age, period, sex, place, code and variant the column holds, if any."""
    text = words(heading)
    return next((role for role, pattern in _KEYS.items() if re.fullmatch(pattern, text)), None)


def find_measure(heading: str) -> str | None:
    """The measure that a heading or title names, by symbol ("q(x)", "nMx") or else in words."""
    if re.search(r"margin of error|standard error|\b(ci|se|lower|upper)\b", words(heading)):
        return None
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=x)(?=[A-Z][a-z])", " ", plain(heading))
    if found := _SYMBOL.search(text) or re.fullmatch(r"([ql])", text):
        letter = found[1] if found[1] == "L" else found[1].lower()
        return "asfr" if letter == "f" else f"{letter}x"
    text = words(heading)
    return next((measure for measure, pattern in _PHRASES.items() if re.search(pattern, text)), None)


def is_generic(heading: str) -> bool:
    """Whether the heading says only that its column holds the table's numbers."""
    return bool(
        re.fullmatch(r"(obs )?(values?|rates?|count|number)( per .*| (in )?thousands)?", words(heading))
    )


def find_unit(text: str, measure: str) -> float | None:
    """What a heading or title says to divide by: 1000 for rates "per 1,000", 0.001 for "in thousands"."""
    text = re.sub(r"(?<=\d)[,. ](?=000)", "", plain(text).lower().replace("_", " "))
    if measure in ("population", "migration"):
        counts = {r"thousands?|\b1?000s?\b|tausend|milliers": 1e-3, r"millions?\b": 1e-6}
        return next((unit for pattern, unit in counts.items() if re.search(pattern, text)), None)
    if measure not in ("qx", "mx", "px", "asfr"):
        return None
    if found := re.search(
        r"(?:per|je|pour|por|[x*\u00d7/]) ?(10{2,6})\b|\b(10{3,5}) ?[*\u00d7]? ?[qm]", text
    ):
        return float(found[1] or found[2])
    rates = {r"‰|per ?(thousand|mille?)\b": 1e3, r"(?<![\d.] )(?<!\d)(%|\bper ?cent\b)": 1e2}
    return next((unit for pattern, unit in rates.items() if re.search(pattern, text)), None)

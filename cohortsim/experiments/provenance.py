"""What a result depends on besides its scenario, and the check that none of it changed before a resume."""

import hashlib
import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cohortsim
from cohortsim.errors import ResultsError
from cohortsim.results.record import Record
from cohortsim.scenario import BaseScenario, load
from cohortsim.scenario.keys import plain

_PACKAGES = ("mesa", "numba", "numpy", "pandas", "pyarrow", "pymort", "scipy")


def versions() -> dict[str, str]:
    own = {"cohortsim": cohortsim.__version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in _PACKAGES}


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(agent: type) -> str:
    """A digest of a class's own code and constants, which a notebook has no source file for."""
    ours = ("cohortsim", "mesa", "builtins", "typing")
    classes = [parent for parent in agent.__mro__ if parent.__module__.partition(".")[0] not in ours]
    members = [
        (name, list(_essence(member, set())))
        for parent in classes
        for name, member in sorted(vars(parent).items())
        if callable(member) or not name.startswith("__")
    ]
    return hashlib.sha256(repr(members).encode()).hexdigest()


def _essence(value: Any, seen: set[int]) -> Iterator[Any]:
    """The instructions and plain values that `value` is made of, or reads from its module."""
    value = getattr(value, "fget", None) or getattr(value, "__func__", value)
    if isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        if (value.__module__ or "").partition(".")[0] != "cohortsim":
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            used = [value.__globals__.get(name) for name in value.__code__.co_names]
            yield from _essence([value.__code__, value.__defaults__, value.__kwdefaults__, cells, used], seen)
    elif isinstance(value, CodeType):
        yield from _essence([value.co_code, value.co_names, value.co_consts], seen)
    elif isinstance(value, list | tuple | dict):
        for entry in value.items() if isinstance(value, dict) else value:
            yield from _essence(entry, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, int | float | str | bytes):
        yield value
    elif hasattr(value, "tobytes") and not isinstance(value, type):
        yield value.tobytes()


def differences(first: BaseScenario, second: BaseScenario) -> dict[str, tuple[Any, Any]]:
    """Each dotted key whose value differs, with both values. None stands for a key that is not set."""
    one, other = dict(_flat(plain(first))), dict(_flat(plain(second)))
    return {key: (one.get(key), other.get(key)) for key in one | other if one.get(key) != other.get(key)}


def _flat(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, dict) and not prefix:
            yield from _flat(value, f"{key}.")
        else:
            yield prefix + key, value


def check_resumable(folder: Path, earlier: Record, record: Record, scenario: BaseScenario) -> None:
    """Refuse to mix, in one folder, replicates that an unbroken run would not have given."""
    if change := next(_changes(folder, earlier, record, scenario), None):
        raise ResultsError(f"{folder}: cannot be resumed, because {change}; undo that, or use a new folder")


def _changes(folder: Path, earlier: Record, record: Record, scenario: BaseScenario) -> Iterator[str]:
    if (folder / "scenario.toml").is_file():
        for key, (was, now) in differences(load(folder / "scenario.toml"), scenario).items():
            yield f"the scenario has changed: `{key}` was {was!s:.60} and is now {now!s:.60}"
    if earlier.points != record.points:
        yield "its parameter points have changed"
    if earlier.only != record.only:
        yield f"`only` was {earlier.only} and is now {record.only}"
    if earlier.agents != record.agents:
        yield f"the custom agents have changed (it ran with {', '.join(earlier.agents) or 'none'})"
    for package in ("cohortsim", "numpy"):  # NumPy does not promise the same draws across versions
        if earlier.versions.get(package) != record.versions[package]:
            yield f"it ran with {package} {earlier.versions.get(package)}, not {record.versions[package]}"
    for name, digest in earlier.inputs.items():
        try:
            if checksum(Path(name)) != digest:
                yield f"the input file {name} has changed"
        except OSError as error:
            yield f"the input file {name} cannot be read ({error.strerror})"

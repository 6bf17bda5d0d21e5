"""`[benchmark]` and `[[candidate]]` tables, as methods with labels."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from validator.campaign import sweeps
from validator.campaign.faults import Faults, validated
from validator.campaign.schema import MethodKeys
from validator.campaign.values import named, written
from validator.errors import InputError
from validator.inputs.functions import load_function
from validator.methods.base import Method
from validator.methods.registry import method_class
from validator.methods.user import UserMethod
from validator.wording import nearest

#: Keys whose lists are not sweeps.
LITERAL = ("label", "cases", "options")
_OWN_KEYS = ("method", *MethodKeys.model_fields)


@dataclass(frozen=True, eq=False)
class Contender:
    """One point of a method's table. `entry` is its label before sweeps."""

    method: Method
    name: str
    entry: str
    label: str
    keys: MethodKeys
    place: str
    swept: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return self.method.model_dump()

    def takes(self, *names: str) -> bool:
        """Whether it is to run on a case with any of these names."""
        return self.keys.cases is None or any(matches(names, p) for p in self.keys.cases)


def matches(names: Iterable[str], pattern: str) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def build_method(
    name: Any, settings: dict[str, Any], base: Path
) -> tuple[Method, str, dict[str, Any]]:
    """A method from its name or a user's function; its name in rows; and how it was read."""
    if callable(name) or (isinstance(name, str) and ":" in name):
        options = dict(settings)
        if isinstance(options.get("options"), dict):
            options |= options.pop("options")
        given = validated(UserMethod, {"function": name, "options": options})
        method, reading = load_function(given, base)
        return method, str(method.function), reading
    if not isinstance(name, str):
        raise InputError(f'method is {written(name)}; expected a name, such as "monte-carlo".')
    return validated(method_class(name), settings, _OWN_KEYS), name, {}


def read_contenders(
    table: dict[str, Any], place: str, base: Path, faults: Faults
) -> list[Contender]:
    """The points of one table, without those that are at fault."""
    if "method" not in table:
        guess = nearest("method", map(str, table))
        advice = f'Is "{guess}" meant for it?' if guess else 'Add one, as method = "monte-carlo".'
        faults.add(place, f"method is missing. {advice}")
        return []
    faults.add(place, *sweeps.flaws(table, LITERAL))
    found = []
    for point in sweeps.points(table, LITERAL):
        settings = {key: value for key, value in point.table.items() if key not in _OWN_KEYS}
        own = {key: value for key, value in point.table.items() if key in MethodKeys.model_fields}
        keys = MethodKeys()
        with faults.at(place):
            keys = validated(MethodKeys, own)
        with faults.at(place):
            method, name, reading = build_method(point.table["method"], settings, base)
            swept = {k: v for k, v in point.swept.items() if keys.label or k != "method"}
            entry = keys.label or name
            found.append(
                Contender(method, name, entry, named(entry, swept), keys, place, swept, reading)
            )
    return found


def told_apart(candidates: list[Contender], benchmarks: list[Contender]) -> list[Contender]:
    """Where a method comes twice without a label, add the settings in which the two differ."""
    rivals = defaultdict(list)
    for contender in (*benchmarks, *candidates):
        rivals[contender.label].append(contender)
    taken = Counter({rival.label: 1 for rival in (*benchmarks, *candidates) if rival.keys.label})
    taken |= Counter({benchmark.label: 1 for benchmark in benchmarks})
    labelled = []
    for candidate in candidates:
        if candidate.keys.label:
            labelled.append(candidate)
            continue
        apart = _differences(candidate, rivals[candidate.label])
        entry = named(candidate.entry, apart)
        taken[label := named(entry, candidate.swept)] += 1
        number = f" ({taken[label]})" if taken[label] > 1 else ""
        labelled.append(replace(candidate, entry=entry + number, label=label + number))
    return labelled


def _differences(candidate: Contender, rivals: list[Contender]) -> dict[str, Any]:
    if len(rivals) == 1:
        return {}
    others = [_distinctions(rival) for rival in rivals if rival.name == candidate.name]
    return {
        key: value
        for key, value in _distinctions(candidate).items()
        if isinstance(value, str | int | float)
        and key not in candidate.swept
        and any(written(other.get(key)) != written(value) for other in others)
    }


def _distinctions(contender: Contender) -> dict[str, Any]:
    settings = contender.settings
    shown = settings["options"] if ":" in contender.name else settings
    return {**shown, "seed": contender.keys.seed}

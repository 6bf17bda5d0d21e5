"""Read a campaign and all its files, and refuse it if anything is wrong. Nothing is computed."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

from validator.campaign import contenders, sweeps
from validator.campaign.blas import one_blas_thread
from validator.campaign.contenders import Contender, read_contenders, told_apart
from validator.campaign.faults import Faults, unknown_key, validated
from validator.campaign.plan import Campaign, PlannedCase, plan
from validator.campaign.schema import MOST_RUNS, CaseKeys, Head, Tolerance
from validator.campaign.source import Source, read_source
from validator.campaign.values import described, named, written
from validator.inputs.cases import load_case
from validator.inputs.settings import CaseSettings
from validator.wording import suggestion

_TABLES = ("tolerance", "benchmark", "candidate", "case")
_CASE_LITERAL = ("name", "benchmark")
_CASE_KEYS = (*CaseKeys.model_fields, "benchmark")


class _Table(NamedTuple):
    place: str
    keys: dict[str, Any]


@dataclass(eq=False)
class _CasePoint:
    name: str
    entry: str
    place: str
    point: sweeps.Point
    benchmark: Contender | None


def load_campaign(campaign: str | os.PathLike[str] | Mapping[str, Any]) -> Campaign:
    """Raises an `InputError` that lists every fault found."""
    with one_blas_thread():  # estimating or repairing a correlation matrix uses it
        return _Loader(read_source(campaign)).load()


class _Loader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.faults = Faults()
        self.files: dict[Any, Any] = {}

    def load(self) -> Campaign:
        head, tolerance = self._head(), self._tolerance()
        case_tables, candidate_tables = self._tables("case"), self._tables("candidate")
        if not self.source.table.get("case"):
            self._fault('there is no case. Add a [[case]] table with portfolio = "book.csv".')
        if len(head.seed) > 1:
            case_tables = [_Table(place, {"seed": head.seed} | keys) for place, keys in case_tables]
        self._limit(sum(sweeps.count(keys, _CASE_LITERAL) for _, keys in case_tables))
        self._limit(sum(sweeps.count(keys, contenders.LITERAL) for _, keys in candidate_tables))
        points = self._case_points(case_tables)
        candidates = told_apart(
            [found for table in candidate_tables for found in self._contenders(table)],
            list(dict.fromkeys(point.benchmark for point in points if point.benchmark)),
        )
        self._check_names(points, candidates)
        cases = [case for point in points if (case := self._case(point, head.seed[0]))]
        if len(cases) < len(points):
            self.faults.raise_any()  # an engine's figures for the others would seem to be at fault
        planned = plan(self.source, head.levels, tolerance, cases, candidates, self.faults)
        self.faults.raise_any()
        return planned

    def _fault(self, fault: str) -> None:
        self.faults.add(self.source.place, fault)

    def _limit(self, runs: int) -> None:
        if runs > MOST_RUNS:
            self._fault(
                f"the sweeps make at least {runs:,} runs; the limit is {MOST_RUNS:,}. "
                "Shorten the lists, or split the campaign."
            )
            self.faults.raise_any()

    def _head(self) -> Head:
        table, known = self.source.table, [*Head.model_fields, *_TABLES]
        for key in table:
            if key not in known:
                self._fault(unknown_key(str(key), known))
        with self.faults.at(self.source.place):
            given = {key: _whole(table[key]) for key in Head.model_fields if key in table}
            return validated(Head, given)
        return Head()

    def _tolerance(self) -> dict[str, float]:
        table = self.source.table.get("tolerance", {})
        if not isinstance(table, dict):
            self._fault(f"tolerance is {written(table)}; expected a table, with var = 0.01.")
            return {}
        with self.faults.at(f"{self.source.place}, [tolerance]"):
            return validated(Tolerance, table).model_dump(exclude_none=True)
        return {}

    def _tables(self, kind: str) -> list[_Table]:
        given = self.source.table.get(kind, [])
        tables = [given] if isinstance(given, dict) else given
        if not isinstance(tables, list) or not all(isinstance(keys, dict) for keys in tables):
            self._fault(f"{kind} is {written(given)}; expected tables that begin with [[{kind}]].")
            return []
        return [
            _Table(f"{self.source.place}, {kind} {_title(number, keys)}", keys)
            for number, keys in enumerate(tables, 1)
        ]

    def _contenders(self, table: _Table) -> list[Contender]:
        return read_contenders(table.keys, table.place, self.source.base, self.faults)

    def _benchmark(self, keys: Any, place: str) -> Contender | None:
        if not isinstance(keys, dict):
            fault = 'expected one table, such as [benchmark] with method = "monte-carlo".'
        elif "cases" in keys:
            fault = "cases is a candidate's key. Give a case its own benchmark = {method = ...}."
        elif sweeps.count(keys, contenders.LITERAL) > 1:
            fault = "a case has one benchmark, so it takes no list. Sweep a candidate instead."
        else:
            return next(iter(self._contenders(_Table(place, keys))), None)
        self.faults.add(place, fault)
        return None

    def _case_points(self, tables: list[_Table]) -> list[_CasePoint]:
        common = None
        if "benchmark" in self.source.table:
            place = f"{self.source.place}, [benchmark]"
            common = self._benchmark(self.source.table["benchmark"], place)
        elif not tables or not all("benchmark" in keys for _, keys in tables):
            self._fault('there is no benchmark. Add [benchmark] with method = "monte-carlo".')
        points = []
        for place, keys in tables:
            own = "benchmark" in keys
            benchmark = self._benchmark(keys["benchmark"], f"{place}, benchmark") if own else common
            self.faults.add(place, *sweeps.flaws(keys, _CASE_LITERAL))
            for point in _points_of_case(keys):
                entry, shown = _entry(point)
                points.append(_CasePoint(named(entry, shown), entry, place, point, benchmark))
        return points

    def _check_names(self, points: list[_CasePoint], candidates: list[Contender]) -> None:
        """Cases must differ in name and each one's methods in label, within the limit on runs."""
        for name, count in Counter(point.name for point in points).items():
            if count > 1:
                self._fault(f'{count} cases are called "{name}". Give each its own name.')
        runs = 0
        for point in points:
            chosen = [one for one in candidates if one.takes(point.name, point.entry)]
            self._limit(runs := runs + 1 + len(chosen))
            labels = Counter(one.label for one in (point.benchmark, *chosen) if one)
            for label in (label for label, count in labels.items() if count > 1):
                self._fault(f'two methods are labelled "{label}". Give each its own label.')
        names = {name for point in points for name in (point.name, point.entry)}
        for place, pattern in {(c.place, p): 0 for c in candidates for p in c.keys.cases or ()}:
            if not contenders.matches(names, pattern):
                advice = suggestion(pattern, names) or "Give a name, or use * in one."
                self.faults.add(place, f'cases holds "{pattern}", which is no case. {advice}')

    def _case(self, found: _CasePoint, seed: int) -> PlannedCase | None:
        table, swept = found.point
        with self.faults.at(found.place):
            own = validated(
                CaseKeys, {k: v for k, v in table.items() if k in CaseKeys.model_fields}
            )
            seed = seed if own.seed is None else own.seed
        keys = {key: value for key, value in table.items() if key not in _CASE_KEYS}
        with self.faults.at(found.place):
            settings = validated(CaseSettings, keys, _CASE_KEYS)
            with self.faults.at(found.place, shared=True):
                case, reading = load_case(settings, self.source.base, self.files)
                return PlannedCase(
                    name=found.name,
                    entry=found.entry,
                    swept=described(swept),
                    settings=described(keys),
                    case=case,
                    reading=reading,
                    seed=seed,
                    benchmark=found.benchmark,
                )
        return None


def _points_of_case(keys: dict[str, Any]) -> Iterator[sweeps.Point]:
    """In a sweep over both copulas, `dof` belongs to the t copula alone."""
    if keys.get("copula") not in (["gaussian", "t"], ["t", "gaussian"]):
        yield from sweeps.points(keys, _CASE_LITERAL)
        return
    for copula in keys["copula"]:
        own = {key: value for key, value in keys.items() if key != "dof" or copula == "t"}
        yield from sweeps.points(own | {"copula": [copula]}, _CASE_LITERAL)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _title(number: int, keys: dict[str, Any]) -> str:
    name = keys.get("name") or keys.get("label") or keys.get("method")
    return f'{number} ("{name}")' if isinstance(name, str) else str(number)


def _entry(point: sweeps.Point) -> tuple[str, dict[str, Any]]:
    """A case's name before sweeps, by default its book's, and the swept values to add to it."""
    name, book = point.table.get("name"), point.table.get("portfolio")
    if isinstance(name, str):
        return name, point.swept
    shown = {key: value for key, value in point.swept.items() if key != "portfolio"}
    if isinstance(book, str) and book.startswith("catalog:"):
        return book.removeprefix("catalog:"), shown
    if isinstance(book, str | PurePath):
        return PurePath(str(book).removesuffix(".gz")).stem or "portfolio", shown
    return "portfolio", shown

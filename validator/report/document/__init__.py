"""The validation report: one HTML page, with no scripts, that needs no other file."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from validator.errors import InputError, ValidatorError
from validator.report import text
from validator.report.document import overview
from validator.report.document.appendix import Appendix
from validator.report.document.cases import CaseSection
from validator.report.document.methods import MethodSection
from validator.report.document.parts import Gallery
from validator.report.standings import OUTCOMES, SIGNS, Standings
from validator.store.layout import is_store
from validator.wording import printable

if TYPE_CHECKING:
    from validator.report.results import Results


def write(results: "Results", standings: Standings, path: Path, plots: int) -> None:
    """Write the page in one step, so that a failure leaves an earlier report whole."""
    _check_output(path)
    if plots < 0:
        raise InputError(f"--plots is {plots}; expected a number of cases, 0 or more.")
    page = render(results, standings, plots)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(page, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise ValidatorError(f"{path} cannot be written: {error.strerror}.") from None


def render(results: "Results", standings: Standings, plots: int) -> str:
    """The page, with figures for the `plots` cases that most need them."""
    gallery, drawn = Gallery(), _most_telling(standings, plots)
    case_links = {name: f"case-{n}" for n, name in enumerate(standings.cases, 1)}
    method_links = {name: f"method-{n}" for n, name in enumerate(standings.by_method, 1)}
    template = _environment().get_template("report.html")
    return template.render(
        manifest=results.manifest,
        scope=overview.scope(standings),
        sharpness=overview.sharpness(standings),
        findings=list(overview.findings(standings)),
        grids=list(overview.grids(standings, case_links)),
        cases=_case_sections(results, standings, dict.fromkeys(drawn, gallery)),
        methods=[MethodSection(results, standings, name, gallery) for name in method_links],
        appendix=Appendix(results, standings),
        case_links=case_links,
        method_links=method_links,
        drawn=len(drawn),
    )


def _case_sections(
    results: "Results", standings: Standings, galleries: Mapping[str, Gallery]
) -> Iterator[CaseSection]:
    """One at a time, so that no more than one book is in memory."""
    splits = defaultdict(list)
    for split in results.concentration.to_dict("records"):
        splits[split["case"]].append(split)
    for name in standings.cases:
        yield CaseSection(results, standings, name, splits[name], galleries.get(name))


def _most_telling(standings: Standings, count: int) -> set[str]:
    """Each method's worst case, then each one's second worst, and so on."""
    place = dict.fromkeys(standings.cases, len(standings.cases))
    for runs in standings.by_method.values():
        ranked = sorted((run for run in runs if run.judged), key=lambda run: run.severity)
        for rank, case in enumerate(dict.fromkeys(run.entry.case for run in ranked)):
            place[case] = min(place[case], rank)
    return set(sorted(place, key=place.__getitem__)[:count])


def _check_output(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        fault = "is a folder" if path.is_dir() else "is in a folder that does not exist"
        raise InputError(f"{path} {fault}. Name the report's file, such as report.html.")
    if any(map(is_store, path.absolute().parents)):
        raise InputError(f"{path} is inside a store. Write the report beside it.")
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} exists and is not a report. Choose a name that ends in .html.")


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(SIGNS=SIGNS, OUTCOMES=OUTCOMES, text=text)
    return environment

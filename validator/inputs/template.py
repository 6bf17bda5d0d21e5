"""A commented campaign to start from, fitted to a portfolio file."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from validator.errors import InputError
from validator.inputs.books.book import is_book, loading_columns, open_book
from validator.inputs.books.ratings import is_scale
from validator.inputs.books.sectors import read_sectors
from validator.inputs.cases import load_case
from validator.inputs.correlations.matrix import is_matrix
from validator.inputs.formats.files import Files
from validator.inputs.portfolio import CATALOG
from validator.inputs.reading import describe
from validator.inputs.settings import CaseSettings, Layout, MatrixFile
from validator.wording import printable

_HEAD = """\
# `validator check FILE` says how the inputs are understood; `validator run FILE` computes.
# A list in the place of a value sweeps it, as in rho = [0.1, 0.2].

seed = 1
levels = [0.99, 0.999]

[tolerance]  # relative to the benchmark
var = 0.01
es = 0.02

[benchmark]
method = "monte-carlo"
sampler = "importance"
precision = 0.0025  # run until VaR and ES are known to 0.25%
max_scenarios = 2_000_000
contributions = true  # by obligor and by sector

[[candidate]]  # `validator methods` lists the others
method = "wavelet-wynn"

[[candidate]]
method = "asrf"

# [[candidate]]  # the engine under review
# method = "external"
# label = "production"
# file = "engine.csv"  # columns: case, measure, level, value

[[case]]
"""
_TAIL = """\
# copula = "t"  # for joint defaults beyond the Gaussian copula's
# dof = 5
# where = {book = "corporate"}  # only the rows with this value
# columns = {ead = "Their header"}
"""
#: Basel's foundation approach stands in for what a file does not give.
_ASSUMED: dict[str, tuple[Any, str]] = {
    "lgd": (0.45, "the file has no LGD column, and this is Basel's for senior unsecured claims"),
    "rho": ("basel", "the file has no rho column, and this is Basel's corporate formula"),
    "correlation": (1, "all sectors move as one; give a number below 1, or a matrix file"),
}
_EXAMPLE = "catalog:ishitani-p3"


class Template(NamedTuple):
    """The campaign's text, and what its user must look at before relying on it."""

    text: str
    remarks: list[str]


def write_template(portfolio: str | None, output: Path) -> Template:
    """Write a new campaign file; an existing one is never replaced."""
    template = draft(portfolio or _EXAMPLE, output.absolute().parent)
    try:
        with output.open("x", encoding="utf-8") as file:
            file.write(template.text)
    except FileExistsError:
        raise InputError(
            f"{output} exists, and is left as it is. Name another with --output."
        ) from None
    except OSError as error:
        raise InputError(
            f"{output} cannot be written: {error.strerror}. Name another with --output."
        ) from None
    return template


def default_output(portfolio: str | None) -> Path:
    return Path(f"{_case_name(portfolio) if portfolio else 'campaign'}.toml")


def draft(portfolio: str, folder: Path) -> Template:
    """A campaign that is to lie in `folder`."""
    files = Files(folder)
    keys: dict[str, Any] = {"portfolio": portfolio}
    if portfolio.startswith(CATALOG):
        load_case(CaseSettings(**keys), folder, files.cache)
    else:
        keys = _fitted(_relative(portfolio, folder), files)
    assumed = [key for key, (value, _) in _ASSUMED.items() if keys.get(key) == value]
    remarks = [f"Assumed {key} = {_toml(keys[key])}: {_ASSUMED[key][1]}." for key in assumed]
    lines = [f"name = {_toml(_case_name(portfolio))}"]
    for key, value in keys.items():
        comment = f"  # ASSUMED: {_ASSUMED[key][1]}" if key in assumed else ""
        lines.append(f"{key} = {_toml(value)}{comment}")
    try:
        reading = load_case(CaseSettings(**keys), folder, files.cache).reading
        comments = ["As read when this file was written:", *describe(reading)]
        remarks += [f"Warning: {warning}" for warning in reading["warnings"]]
    except InputError as error:
        comments = ["To settle before it runs:", *error.faults]
        remarks += comments
    closing = "".join(f"# {printable(comment)}\n" for comment in comments)
    return Template(_HEAD + "\n".join(lines) + f"\n{_TAIL}\n{closing}", remarks)


def _fitted(name: str, files: Files) -> dict[str, Any]:
    """The keys that the file needs. Faults in its rows are left for the loading to find."""
    keys: dict[str, Any] = {"portfolio": name}
    sheets, _ = files.sheets("portfolio", name, Layout())
    if len(sheets) > 1:
        keys["sheet"] = next((s for s in sheets if is_book(s, Layout())), sheets[0]).sheet
    with suppress(InputError):
        table = open_book(CaseSettings(**keys), files)
        scales = [sheet.sheet for sheet in sheets if is_scale(sheet, Layout())]
        if len(sheets) > 1 and scales and table.candidates("rating") and not table.candidates("pd"):
            keys["ratings"] = {"file": name, "sheet": scales[0]}
        if not table.find("lgd", "recovery"):
            keys["lgd"] = _ASSUMED["lgd"][0]
        general = loading_columns(table)
        if not (table.find("rho", "loading") or general):
            keys["rho"] = _ASSUMED["rho"][0]
        for used in ("ead", "pd"):  # so that neither is taken for a sector's 0/1 column
            table.find(used)
        sectors, _ = read_sectors(table, table.find_labels("sector"))
        several = sectors is not None and len(sectors.labels) > 1 and not general
        matrices = [sheet.sheet for sheet in sheets if is_matrix(sheet, MatrixFile(file=name))]
        if matrices and (several or general):
            keys["correlation"] = {"file": name, "sheet": matrices[0]}
        elif several:
            keys["correlation"] = _ASSUMED["correlation"][0]
    return keys


def _relative(portfolio: str, folder: Path) -> str:
    path = Path(portfolio).expanduser()
    if not path.is_absolute():
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()


def _case_name(portfolio: str) -> str:
    if portfolio.startswith(CATALOG):
        return portfolio.removeprefix(CATALOG)
    return Path(re.sub(r"\.(gz|zip)$", "", portfolio)).stem or "portfolio"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

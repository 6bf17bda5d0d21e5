"""What a case's portfolio and model are like."""

from typing import Any

import numpy as np

from validator.model.case import Case
from validator.model.portfolio import Portfolio
from validator.report import text
from validator.report.document.parts import Cell, Table, number, share, signed

_LARGEST = 10
_MOST_SECTORS = 8


def facts(case: Case) -> list[tuple[str, str]]:
    book = case.portfolio
    total = book.total_ead or 1.0
    largest = np.sort(book.ead)[::-1][:_LARGEST] / total
    size = text.counted(len(book), "obligor")
    loans, el = len(book.loans.ead), book.expected_loss
    return [
        ("Size", size if loans == len(book) else f"{size}, {loans:,} loans"),
        ("Exposure (EAD)", text.amount(book.total_ead)),
        ("Expected loss", f"{text.amount(el)} ({share(el / total)})"),
        (
            "Mean PD; LGD",
            "; ".join(share(float(x @ book.ead) / total) for x in (book.pd, book.lgd)),
        ),
        ("Asset correlation", _span(case.rho)),
        ("HHI", f"{book.hhi:.3g} ({1 / book.hhi:,.1f} effective names)"),
        ("Largest; top ten", f"{share(largest[0])}; {share(largest.sum())} of EAD"),
        ("Factors", _factors(case)),
        ("Model", model_words(case.describe(), random_lgd=book.stochastic_lgd)),
    ]


def sectors(book: Portfolio) -> Table | None:
    """The largest sectors by exposure, and the rest together."""
    if len(book.sectors) < 2:
        return None
    weights = None, book.ead / (book.total_ead or 1), book.exposure * book.pd
    sums = np.array([np.bincount(book.sector, by, len(book.sectors)) for by in weights], float)
    sums[2] /= sums[2].sum() or 1
    order = np.argsort(-sums[1], kind="stable")
    shown = order if len(order) <= _MOST_SECTORS else order[: _MOST_SECTORS - 1]
    lines = [(book.sectors[sector], sums[:, sector]) for sector in shown]
    if len(rest := order[len(shown) :]):
        lines.append((f"{len(rest):,} other sectors", sums[:, rest].sum(axis=1)))
    rows = [
        [Cell(name), number(f"{count:,.0f}"), number(f"{ead:.1%}"), number(f"{el:.1%}")]
        for name, (count, ead, el) in lines
    ]
    return Table([Cell("Sector"), *map(number, ["Obligors", "of EAD", "of EL"])], rows)


def model_words(model: dict[str, Any], *, random_lgd: bool) -> str:
    laws = [f"{_law(model[r])} {r}" for r in ("factor", "noise") if model[r]["law"] != "normal"]
    if model["copula"] == "t":
        laws.append(f"t copula with {model['dof']:g} degrees of freedom")
    lgd = f"{model['lgd_law']} LGD" if random_lgd else "fixed LGD"
    return ", ".join([*(laws or ["Gaussian copula"]), lgd])


def _law(law: dict[str, Any]) -> str:
    parameters = ", ".join(f"{key} {value:g}" for key, value in law.items() if key != "law")
    return f"{law['law']} ({parameters})" if parameters else str(law["law"])


def _factors(case: Case) -> str:
    count = len(case.correlation)
    if count == 1:
        return "one"
    between = case.correlation[np.triu_indices(count, 1)]
    return (
        f"{count:,} {'general factors' if case.general else 'sectors'}, correlated {_span(between)}"
    )


def _span(values: Any) -> str:
    ends = dict.fromkeys(f"{end:.3g}" for end in (np.min(values), np.max(values)))
    return signed(" to ".join(ends))

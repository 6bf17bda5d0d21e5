"""Set each published figure beside ours and the exact one, and write README.md in this folder.

    python reports/published/study.py [STORE]

It runs the `papers` campaign, or resumes it in STORE. The exit status is 1 if a figure is off the
exact one for none of the causes that figures.toml lists for it.
"""

import sys
import tempfile
import tomllib
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import validator

HERE = Path(__file__).parent
#: Beyond the rounding of its last digit, a VaR or an ES agrees within this share.
AGREEMENT = 0.001
#: A simulated figure is explained by chance within this many standard errors.
STANDARD_ERRORS = 3

INTRODUCTION = """\
# The published results, recomputed

The figures of five papers on credit portfolio losses, each beside ours and the exact one.
`python reports/published/study.py` runs the `papers` campaign and writes this page. All books are
synthetic, and all figures are shares of the total exposure.

- **published** is the figure as printed.
- **ours** is the same method with the paper's settings, unless a table says otherwise.
- **exact** is `convolution`, whose bounds are within 0.25% of it.
- **gap** is published / exact − 1.

A figure agrees if it is within its last printed digit of the exact one, plus 0.1% for VaR and ES.
Every other figure has a cause. Where a check is named, this page's script has made it.
"""


@dataclass
class Row:
    results: validator.Results
    series: dict
    case: str
    printed: str

    @property
    def published(self):
        return float(self.printed)

    @property
    def digits(self):
        return len(self.printed.partition(".")[2])

    @property
    def rounding(self):
        return 10.0**-self.digits

    @property
    def level(self):
        return self.series.get("level")

    @cached_property
    def ours(self):
        return self._value(self.series["label"])

    @cached_property
    def exact(self):
        return self._value(None)

    @cached_property
    def cause(self):
        """The first listed cause that holds; empty if the figure agrees, None if none holds."""
        if (
            abs(self.published - self.exact)
            <= self.rounding + bool(self.level) * AGREEMENT * self.exact
        ):
            return ""
        return next((name for name in self.series["why"] if CAUSES[name][0](self)), None)

    def _value(self, label):
        measure = self.series["measure"]
        if self.level:
            return self.results.figures(self.level, self.case, label)[measure == "es"].value
        return next(
            row.value
            for row in self.results.records
            if (row.case, row.measure) == (self.case, measure)
            and (row.label == label if label else row.role == "benchmark")
        )


def by_sampling(row):
    curve, tail, count = row.results.curve(row.case), 1 - row.level, row.series["scenarios"]
    if row.series["measure"] == "var":
        reach = STANDARD_ERRORS * np.sqrt(tail / count)
        low, high = (curve.value_at_risk(row.level + shift) for shift in (-reach, reach))
        return low - row.rounding <= row.published <= high + row.rounding
    beyond = curve.loss >= curve.value_at_risk(row.level)
    square = 2 * np.trapezoid(curve.excess[beyond], curve.loss[beyond])
    return abs(row.published - row.exact) <= STANDARD_ERRORS * np.sqrt(square / count) / tail


def by_cells(row):
    return abs(row.published - row.exact) <= 2 * 0.5 ** row.series["scale"] + row.rounding


def by_nodes(row):
    return abs(row.published - row.ours) <= 2 * 0.5 ** row.series["scale"] + row.rounding


def by_method(row):
    return abs(row.published - row.ours) <= row.rounding + bool(row.level) * AGREEMENT * row.ours


def by_jump(row):
    book = row.results.case(row.case).portfolio
    return abs(row.published - row.exact) <= 2 * book.exposure.min()


def pool_law(row):
    """The loss and the CDF of our run, for every number of defaults."""
    size = len(row.results.case(row.case).portfolio)
    loss = np.arange(size + 1) / size
    return loss, 1 - row.results.curve(row.case, row.series["label"]).exceedance_at(loss + 1e-12)


def by_interpolation(row):
    loss, cdf = pool_law(row)
    return abs(np.interp(row.level, cdf, loss) + loss[1] - row.published) <= 0.2 * loss[1]


def by_last_term(row):
    loss, cdf = pool_law(row)
    loss, chance = loss[:-1], np.diff(cdf, prepend=0)[:-1]
    mean = chance @ loss
    moment = mean if row.series["measure"] == "el" else np.sqrt(chance @ loss**2 - mean**2)
    return abs(moment - row.published) <= max(row.rounding, 1e-9)


def by_ringing(row):
    return (row.published > row.exact) == (row.ours > row.exact)


def unchecked(row):
    return True


CAUSES = {
    "sampling": (
        by_sampling,
        "Chance, at the paper's number of scenarios.",
        "within three standard errors under the exact law",
    ),
    "cells": (
        by_cells,
        "VaR is the middle of a cell of width 2^−scale.",
        "within two cells of the exact figure",
    ),
    "nodes": (
        by_nodes,
        "The paper's fixed quadrature, or its approximate transform, adds an error of its own.",
        "within two cells of ours",
    ),
    "method": (by_method, "The approximation itself is this far off.", "ours is the same"),
    "jump": (
        by_jump,
        "The CDF is a staircase there, and an inversion or an interpolation blurs its steps.",
        "within twice the smallest loan of the exact figure",
    ),
    "interpolation": (
        by_interpolation,
        "The paper interpolates the CDF between defaults and adds one default. VaR is a whole "
        "number of defaults.",
        "the same recipe on our CDF gives it, to a fifth of a default",
    ),
    "last-term": (
        by_last_term,
        "The paper's sum stops one short, and leaves out the default of every loan.",
        "ours without that term gives it",
    ),
    "legendre": (
        unchecked,
        "Sixty Gauss-Legendre nodes have not converged: the slides' other two rules differ from "
        "them. Our nodes lie over normal scores, so they err differently.",
        "",
    ),
    "staircase": (
        unchecked,
        "Probably too few nodes; the report does not give their number. All four figures sit near "
        "one value of the factor, as the steps of a coarse rule do, and `binomial` with "
        '`rule = "hermite"` and `nodes = 31` comes within 0.003 of each.',
        "",
    ),
    "ringing": (
        by_ringing,
        "The FFT form of the Haar coefficients rings when exposures are off its cells, and ES "
        "sums the ringing over the whole tail. The cosine form, our default, does not.",
        "ours errs in the same direction",
    ),
    "inputs": (unchecked, "Part of the book is not published, so ours is a different one.", ""),
}


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def cells(row):
    measure = {"var": "VaR", "es": "ES"}.get(row.series["measure"], row.series["measure"].upper())
    figure = f"{measure} {100 * row.level:g}%" if row.level else measure
    ours = "none" if row.ours is None else f"{row.ours:.{row.digits}f}"
    gap = row.published / row.exact - 1
    shown = f"{gap:+.2%}" if abs(gap) >= 5e-5 else f"{gap:+.0e}" if row.cause else "0.00%"
    cause = "**unexplained**" if row.cause is None else row.cause
    exact = f"{row.exact:.{row.digits}f}"
    return row.case, row.series["what"], figure, row.printed, ours, exact, shown, cause


def page(tables):
    counts = Counter(row.cause for _, rows in tables for row in rows)
    causes = [
        (name, str(counts[name]), meaning, check or "none")
        for name, (_, meaning, check) in CAUSES.items()
        if counts[name]
    ]
    parts = [
        f"{INTRODUCTION}\nOf {counts.total()} figures, {counts['']} agree. The others:",
        markdown(("cause", "figures", "meaning", "check"), causes),
    ]
    header = "case", "method", "figure", "published", "ours", "exact", "gap", "cause"
    for table, rows in tables:
        parts += [f"## {table['title']}", table["text"], markdown(header, map(cells, rows))]
    return "\n\n".join(parts) + "\n"


def main(store):
    results = validator.run("papers", store)
    tables = [
        (
            table,
            [
                Row(results, series, case, printed)
                for series in table["series"]
                for case, printed in series["printed"].items()
            ],
        )
        for table in tomllib.loads((HERE / "figures.toml").read_text("utf-8"))["table"]
    ]
    (HERE / "README.md").write_text(page(tables), "utf-8")
    unexplained = [row for _, rows in tables for row in rows if row.cause is None]
    print(f"Wrote {HERE / 'README.md'}; {len(unexplained)} figures are unexplained.")
    return int(bool(unexplained))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(sys.argv[1] if len(sys.argv) > 1 else Path(folder, "papers.zarr")))

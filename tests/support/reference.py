"""Exact figures, as fractions of total exposure, and the cases that they belong to.

exact.csv comes from lattice convolution with fine quadrature, and is good to about 3e-5.
"""

import csv
from pathlib import Path

import numpy as np

from validator.inputs.catalog import catalog_case
from validator.model.case import Case
from validator.model.portfolio import Portfolio

with Path(__file__).with_name("exact.csv").open() as file:
    _ROWS = {(row.pop("case"), float(row.pop("level"))): row for row in csv.DictReader(file)}

CASES = list(dict.fromkeys(name for name, _ in _ROWS))
ISHITANI = [f"ishitani-p{number}" for number in range(1, 9)]


def exact(name, measure, level=0.999):
    return float(_ROWS[name, level][measure])


def reference_case(name):
    kind, *words = name.split()
    given = {key: float(value) for key, value in (word.split("=") for word in words)}
    if "n" not in given:
        case = catalog_case(kind)
        return Case(case.portfolio, copula="t", dof=given["dof"]) if given else case
    size = int(given["n"])
    portfolio = Portfolio.from_loans(
        ead=np.full(size, 1 / size),
        pd=given["pd"],
        rho=given["rho"],
        lgd=given.get("lgd", 1.0),
        lgd_sd=given.get("lgd_sd", 0.0),
    )
    laws = {"logistic-logistic": "logistic", "emg-emg": {"law": "emg", "mu": given.get("mu")}}
    law = laws.get(kind, "normal")
    return Case(portfolio, factor=law, noise=law)

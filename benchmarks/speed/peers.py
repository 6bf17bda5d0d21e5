"""Runs a peer on a book saved by compare.py, in the peers' own environment, and prints JSON."""

import contextlib
import json
import sys
import time

import numpy as np


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - start


def riskvalidation(book, scenarios):
    """Scenarios a second at its best chunk size, and its sample's mean and 90% quantile."""
    from riskvalidation.portfolio import copula, portfolio

    columns = [book[name] for name in ("ead", "pd", "lgd", "loadings", "correlation")]
    theirs = portfolio.Portfolio(*columns, np.zeros(len(book["pd"]), int), ("all",), 0, "EUR", "x")
    dof = float(book["dof"])

    def simulate(count, chunk):
        if dof:
            return copula.simulate_student_t(theirs, dof, count, 1, chunk)
        return copula.simulate_gaussian(theirs, count, 1, chunk)

    simulate(300, 300)
    chunk = min((30, 100, 300, 1000), key=lambda size: timed(simulate, 2000, size)[1])
    sample, seconds = timed(simulate, scenarios, chunk)
    losses = sample.losses
    return {
        "rate": scenarios / seconds,
        "chunk": chunk,
        "mean": losses.mean(),
        "mean_error": losses.std() / scenarios**0.5,
        "quantile": np.quantile(losses, 0.9),
        "scenarios": scenarios,
    }


def financepy(book, var, es):
    """Its fastest lattice and quadrature that give VaR and ES at 99.9% within 0.1%."""
    with contextlib.redirect_stdout(sys.stderr):
        from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd as recursion

    pd, loading = book["pd"], np.ascontiguousarray(book["loadings"][:, 0])
    recursion(2, pd[:2], np.ones(2), loading[:2], 10)
    found = []
    for cells in (2000, 4000, 8000, 12_000, 16_000, 24_000, 32_000, 64_000):
        units = np.maximum(np.rint(book["ead"] * cells), 1)
        for steps in (10, 15, 20, 30, 50):
            mass, seconds = timed(recursion, len(pd), pd, units, loading, steps)
            loss = np.arange(len(mass)) / cells
            beyond = mass.sum() - np.cumsum(mass)
            quantile = loss[np.argmax(beyond <= 0.001)]
            shortfall = quantile + mass @ np.maximum(loss - quantile, 0) / 0.001
            if max(abs(quantile / var - 1), abs(shortfall / es - 1)) <= 0.001:
                found.append({"seconds": seconds, "cells": cells, "steps": steps})
                break
        if len(found) == 2:
            break
    return min(found, key=lambda trial: trial["seconds"])


if __name__ == "__main__":
    peer, path, arguments = sys.argv[1:]
    run = {"riskvalidation": riskvalidation, "financepy": financepy}[peer]
    print(json.dumps(run(np.load(path), *json.loads(arguments))))

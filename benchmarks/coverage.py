"""How often Monte Carlo's 95% intervals hold the exact figure, and how wide they are.

    python benchmarks/coverage.py [--seeds 1000] [--workers 2]

Width is the interval's mean width over that of an ideal one: the range of the central 95% of
the estimates themselves. On a lattice, VaR moves in steps, so its width is left out.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.reference import exact, reference_case
from validator.methods.base import Job, run_serially
from validator.methods.monte_carlo import MonteCarlo

BOOKS = {
    "smooth": "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25",
    "concentrated": "ishitani-p3",
    "lattice": "homogeneous n=100 pd=0.05 rho=0.1",
    "t copula": "colldeforns-p1 dof=5",
}
SCENARIOS = {"plain": 100_000, "mlhs": 100_000, "sobol": 100_000, "importance": 10_000}
MEASURES = ("el", "sd", "var", "es")
LEVEL = 0.999


def intervals(task):
    """Seeds by measures by (low, value, high)."""
    book, sampler, seeds = task
    case = reference_case(BOOKS[book])
    method = MonteCarlo(sampler=sampler, scenarios=SCENARIOS[sampler])
    with threadpool_limits(1):
        runs = (run_serially(method, Job(case, (LEVEL,), seed)) for seed in range(seeds))
        return np.array([[(f.low, f.value, f.high) for f in run.figures[:4]] for run in runs])


def cell(book, measure, low, value, high):
    truth = exact(BOOKS[book], measure, LEVEL)
    held = np.mean((low <= truth + 1e-6) & (truth - 1e-6 <= high))
    if (book, measure) == ("lattice", "var"):
        return held, f"{held:.1%}"
    width = np.mean(high - low) / np.ptp(np.quantile(value, [0.025, 0.975]))
    return held, f"{held:.1%} ({width:.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--samplers", nargs="+", default=list(SCENARIOS), choices=SCENARIOS)
    options = parser.parse_args()
    tasks = [(book, sampler, options.seeds) for book in BOOKS for sampler in options.samplers]
    print(f"Coverage (width) at {LEVEL:.1%}, over {options.seeds:,} seeds\n")
    print("| book | sampler | scenarios | EL | SD | VaR | ES |\n|---|---|--:|--:|--:|--:|--:|")
    lowest = 1.0
    with ProcessPoolExecutor(options.workers) as pool:
        for (book, sampler, _), runs in zip(tasks, pool.map(intervals, tasks), strict=True):
            cells = [cell(book, name, *runs[:, at].T) for at, name in enumerate(MEASURES)]
            lowest = min(lowest, *(held for held, _ in cells))
            texts = " | ".join(text for _, text in cells)
            print(f"| {book} | {sampler} | {SCENARIOS[sampler]:,} | {texts} |", flush=True)
    print(f"\nLowest coverage: {lowest:.1%}")


if __name__ == "__main__":
    main()

"""What importance sampling gains on Ishitani's books, and how deep it reaches.

The gain is the variance of a plain run's exceedance at VaR 99.9%, to which that of VaR is in
proportion, over the variance seen across seeds. At 99.9999% half a million scenarios are held
against `wavelet-wynn`, which shares with them the model and no kernel.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import validator
from tests.support.reference import ISHITANI, exact, reference_case

SCENARIOS, DEEP = 10_000, 0.999999


def gain(name, seeds):
    case, settings = reference_case(name), {"sampler": "importance", "scenarios": SCENARIOS}
    runs = (validator.evaluate(case, "monte-carlo", 0.999, seed, **settings) for seed in seeds)
    beyond = np.array([run.curve.exceedance_at(exact(name, "var") + 1e-6) for run in runs])
    return beyond.mean() * (1 - beyond.mean()) / SCENARIOS / beyond.var(ddof=1)


def deep(name, **model):
    case = validator.Case(reference_case(name).portfolio, correlation=0.47, **model)
    ours = validator.evaluate(case, "monte-carlo", DEEP, sampler="importance", scenarios=500_000)
    other = validator.evaluate(case, "wavelet-wynn", DEEP)
    pairs = list(zip(ours.figures[2:4], other.figures[2:4], strict=True))
    width = max((mine.high - mine.low) / 2 / mine.value for mine, _ in pairs)
    gap = max(abs(mine.value / theirs.value - 1) for mine, theirs in pairs)
    return f"±{width:.2%}, {gap:.2%} apart"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = range(parser.parse_args().seeds)
    print(
        "| book | gain at 99.9% | 99.9999%, Gaussian | 99.9999%, t with 5 dof |\n|---|--:|--:|--:|"
    )
    for name in ISHITANI:
        cells = f"{gain(name, seeds):.0f}", deep(name), deep(name, copula="t", dof=5)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

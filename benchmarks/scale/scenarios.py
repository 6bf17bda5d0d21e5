"""Memory and store size against the number of scenarios. Neither may grow by more than half."""

import argparse
import tempfile
from pathlib import Path

from measure import monte_carlo, run_campaign, size_of

import validator


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--few", type=float, default=1e7)
    parser.add_argument("--many", type=float, default=1e9)
    options = parser.parse_args()
    book, found = "catalog:ishitani-p3", []
    with tempfile.TemporaryDirectory() as folder:
        run_campaign(Path(folder), "compile", monte_carlo(1e4, book))
        for name, scenarios in vars(options).items():
            cost, store = run_campaign(Path(folder), name, monte_carlo(scenarios, book))
            files, megabytes = size_of(store)
            var, _ = validator.open_results(store).figures(0.999)
            print(
                f"{scenarios:>13,.0f} scenarios: {cost.wall:.1f} s, {cost.megabytes:.0f} MB of "
                f"memory, a store of {megabytes:.2f} MB in {files} files, "
                f"VaR {var.value:.5f} [{var.low:.5f}, {var.high:.5f}]"
            )
            found.append((cost.megabytes, megabytes))
    memory, size = (many / few for few, many in zip(*found, strict=True))
    print(f"memory x {memory:.2f}, store x {size:.2f} (the aim for each: at most 1.5)")


if __name__ == "__main__":
    main()

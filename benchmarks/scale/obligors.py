"""Memory and time against the number of obligors, each with its own PD, LGD and rho."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas
from measure import compute_seconds, monte_carlo, run_campaign


def write_book(path: Path, size: int) -> None:
    """A synthetic book in 33 sectors, with a mean PD of 1%."""
    rng = np.random.default_rng(size)
    columns = {
        "ead": rng.lognormal(12, 1.5, size),
        "pd": np.minimum(0.01 * rng.lognormal(-0.5, 1, size), 0.6),
        "lgd": rng.uniform(0.2, 0.8, size),
        "rho": rng.uniform(0.08, 0.4, size),
        "sector": np.arange(size) % 33,
    }
    pandas.DataFrame(columns).to_parquet(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--obligors", type=float, default=1e6, help="of the larger book")
    parser.add_argument("--scenarios", type=float, default=1e5)
    options = parser.parse_args()
    found = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_campaign(folder, "compile", monte_carlo(1e4, "catalog:ishitani-p3"))
        for size in int(options.obligors / 10), int(options.obligors):
            write_book(folder / f"{size}.parquet", size)
            text = monte_carlo(options.scenarios, f"{size}.parquet", "correlation = 0.47")
            cost, store = run_campaign(folder, str(size), text, "--workers", 1)
            found.append((cost.cpu, compute_seconds(store)))
            print(
                f"{size:>9,} obligors: {cost.cpu:.1f} s of CPU, of which the method "
                f"{found[-1][1]:.1f} s; {cost.megabytes:,.0f} MB for worker and driver together"
            )
    whole, method = (large / small for small, large in zip(*found, strict=True))
    print(f"time x {whole:.1f}, the method alone x {method:.1f} (the aim: at most 12, in 2,000 MB)")


if __name__ == "__main__":
    main()

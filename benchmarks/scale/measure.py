"""What the scale benchmarks share: running a command, and measuring it from outside."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import validator


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float  # the peak resident memory


def cost_of(*arguments: object) -> Cost:
    """Run Python with these arguments in a process of its own."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        errors = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(errors)
    unit = 1 if sys.platform == "darwin" else 1024
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - start, cpu, usage.ru_maxrss * unit / 1e6)


def run_campaign(folder: Path, name: str, text: str, *options: object) -> tuple[Cost, Path]:
    """`validator run` on a new store, with its driver, scheduler and workers in one process."""
    campaign, store = folder / f"{name}.toml", folder / f"{name}.zarr"
    campaign.write_text(text)
    return cost_of("-m", "validator", "run", campaign, "--store", store, *options), store


def monte_carlo(scenarios: float, portfolio: str, case_keys: str = "") -> str:
    return (
        f'levels = [0.999]\n[benchmark]\nmethod = "monte-carlo"\nscenarios = {int(scenarios)}\n'
        f'[[case]]\nportfolio = "{portfolio}"\n{case_keys}\n'
    )


def size_of(store: Path) -> tuple[int, float]:
    """Files, and megabytes."""
    sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
    return len(sizes), sum(sizes) / 1e6


def compute_seconds(store: Path) -> float:
    return sum(row.seconds for row in validator.open_results(store).records if row.measure == "el")

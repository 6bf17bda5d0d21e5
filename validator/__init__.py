"""Check fast credit-portfolio loss methods against large Monte Carlo benchmarks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from validator.api import evaluate, open_results, run
from validator.errors import InputError, ValidatorError

if TYPE_CHECKING:
    from validator.inputs.portfolio import read_portfolio
    from validator.model.case import Case
    from validator.model.portfolio import Portfolio
    from validator.report.results import Results
    from validator.risk.distribution import LossDistribution

__all__ = [
    "Case",
    "InputError",
    "LossDistribution",
    "Portfolio",
    "Results",
    "ValidatorError",
    "evaluate",
    "open_results",
    "read_portfolio",
    "run",
]

# Loaded on first use, so that importing the package loads no numerical library.
_HOMES = {
    "Case": "model.case",
    "LossDistribution": "risk.distribution",
    "Portfolio": "model.portfolio",
    "Results": "report.results",
    "read_portfolio": "inputs.portfolio",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("credit-loss-validator")
    if name not in _HOMES:
        raise AttributeError(f"module 'validator' has no attribute {name!r}")
    return getattr(import_module(f"validator.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

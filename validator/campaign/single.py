"""One method on one case, without Dask or a store."""

from pathlib import Path
from typing import Any

from validator.campaign.blas import one_blas_thread
from validator.campaign.contenders import build_method
from validator.campaign.faults import validated
from validator.campaign.schema import Head
from validator.campaign.values import native
from validator.errors import InputError
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job, run_serially
from validator.methods.registry import NAMES
from validator.model.case import Case
from validator.model.portfolio import Portfolio
from validator.risk.estimate import Estimate

_MODEL_KEYS = ("correlation", "copula", "dof", "factor", "noise", "lgd_law")


def evaluate_once(
    case: Any, name: Any, levels: Any, seed: Any, settings: dict[str, Any]
) -> Estimate:
    head = validated(Head, {"levels": native(levels), "seed": [native(seed)]})
    if name in NAMES and (keys := [key for key in _MODEL_KEYS if key in settings]):
        raise InputError(f"{', '.join(keys)}: a key of the model. Give it to `Case`.")
    method, _, _ = build_method(name, native(settings), Path.cwd())
    if settings.get("keep_losses") or name == "external":
        wanted = 'method = "external"' if name == "external" else "keep_losses"
        raise InputError(f"{wanted} needs a store; put it in a campaign for `run`.")
    with one_blas_thread():
        # A fresh copy, as on a worker: the caller's may hold what BLAS gave on many threads.
        fresh = Case.from_arrays(_as_case(case).to_arrays())
        if obstacle := method.obstacle(fresh):
            raise InputError(f"{name} cannot treat this case. {obstacle}")
        return run_serially(method, Job(fresh, tuple(head.levels), head.seed[0]))


def _as_case(case: Any) -> Case:
    if isinstance(case, Case):
        return case
    if isinstance(case, Portfolio):
        return Case(case)
    if isinstance(case, str) and case.startswith("catalog:"):
        return catalog_case(case.removeprefix("catalog:"))
    raise InputError(
        f'case is a {type(case).__name__}; expected a Case, a Portfolio or "catalog:NAME". '
        "`read_portfolio` makes a Portfolio from a file or a DataFrame."
    )

"""The user's own method: a Python function, run on the workers."""

import copy
import inspect
import pickle
import sysconfig
import traceback
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from pathlib import PurePath
from typing import Any, Self

import numpy as np
from pydantic import Field, PrivateAttr

from validator.errors import ValidatorError
from validator.methods.base import DirectMethod, Job
from validator.methods.outside.bundle import Bundle
from validator.methods.outside.estimates import with_unit_doubts
from validator.methods.outside.returned import as_estimate
from validator.model.case import Case
from validator.risk.estimate import Estimate

#: What a function is given, by the names of its parameters.
OFFERED = ("case", "portfolio", "levels", "level", "seed", "rng")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


class UserMethod(DirectMethod):
    """Calls `function(case, levels, **options)`, or whichever of `OFFERED` the function names.

    A function that takes `level` is called once for each. It returns figures, a
    `LossDistribution` or scenario losses, in currency units.
    """

    name = "package.module:function"
    summary = "The user's own Python function"

    function: str | Callable[..., Any]
    options: dict[str, Any] = Field(default_factory=dict)
    #: A digest of the function's code, so that a store computes again after an edit.
    code: str = ""

    _carried: Bundle | bytes | None = PrivateAttr(None)

    def carrying(self, name: str, code: str, carried: Bundle | bytes | None) -> Self:
        """The method with its function inside it, as sources or as a pickle; None if installed."""
        method = self.model_copy(update={"function": name, "code": code})
        method._carried = carried
        return method

    def resolve(self) -> Callable[..., Any]:
        if callable(self.function):
            return self.function
        found: Any
        if isinstance(self._carried, bytes):
            found = pickle.loads(self._carried)
        else:
            module, _, attribute = self.function.partition(":")
            load = self._carried.load if self._carried else import_module
            found = reduce(getattr, attribute.split("."), load(module))
        function: Callable[..., Any] = found
        return function

    def solve(self, job: Job) -> Estimate:
        try:
            result = self._call(job)
        except (Exception, SystemExit) as error:
            raise ValidatorError(f"{self.function} raised {explain(error)}") from error
        try:
            estimate = as_estimate(result, job.levels, job.case)
        except (ValueError, TypeError) as error:
            what = "" if type(error) is ValueError else "something unusable: "
            raise ValidatorError(f"{self.function} returned {what}{error}") from error
        return with_unit_doubts(estimate, job.case)

    def _call(self, job: Job) -> Any:
        function = self.resolve()
        roles = parameter_roles(function, self.options)

        def call(level: float | None) -> Any:
            case = _own_copy(job.case)
            offers = {"case": case, "portfolio": case.portfolio, "seed": job.seed, "level": level}
            offers |= {"levels": list(job.levels), "rng": np.random.default_rng(job.seed)}
            bound = inspect.signature(function).bind_partial(**copy.deepcopy(self.options))
            bound.arguments.update({name: offers[role] for name, role in roles.items() if role})
            if variadic := [name for name, role in roles.items() if not role]:
                bound.arguments[variadic[0]] = (case, offers["levels"])
            return function(*bound.args, **bound.kwargs)

        if "level" in roles.values():
            return {level: call(level) for level in job.levels}
        return call(None)


def _own_copy(case: Case) -> Case:
    """A case that a function may change, without whatever other runs have cached so far."""
    return Case.from_arrays({name: array.copy() for name, array in case.to_arrays().items()})


def parameter_roles(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, str]:
    """What each parameter is given; "" for a leading *args. Raises TypeError if no call fits.

    Parameters of other names take, in order, the case and the levels.
    """
    signature = inspect.signature(function)
    signature.bind_partial(**options)
    parameters = [one for one in signature.parameters.values() if one.name not in options]
    roles = {one.name: one.name for one in parameters if one.name in OFFERED}
    spare = ["case"] * roles.keys().isdisjoint({"case", "portfolio"})
    spare += ["levels"] * roles.keys().isdisjoint({"levels", "level"})
    for one in parameters:
        if one.kind == one.VAR_POSITIONAL and len(spare) == 2:
            roles[one.name] = ""
        elif one.name in roles or one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            continue
        elif one.default is one.empty and spare and one.kind != one.KEYWORD_ONLY:
            roles[one.name] = spare.pop(0)
        elif one.default is one.empty:
            raise TypeError(f"nothing is given for its parameter {one.name!r}")
    return roles


def is_installed(path: PurePath) -> bool:
    """Whether the code there is a library's, and not the user's own."""
    packaged = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return packaged or path.is_relative_to(_STANDARD_LIBRARY)


def explain(error: BaseException) -> str:
    """An exception, with the last line of the user's own that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = str(PurePath(__file__).parents[1])
    own = [
        frame
        for frame in frames
        if not (
            frame.filename.startswith((ours, "<frozen")) or is_installed(PurePath(frame.filename))
        )
    ]
    where = f" ({PurePath(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"

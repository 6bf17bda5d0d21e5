"""Laws of the systematic factor and of the noise, each with mean 0 and variance 1."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.errors import InputError


@dataclass(frozen=True)
class Law(ABC):
    """A continuous law on the whole line, accurate in relative terms in both tails."""

    name: ClassVar[str]

    @abstractmethod
    def pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def ppf(self, probability: Floats) -> Floats: ...

    @abstractmethod
    def to_score(self, x: Floats) -> Floats:
        """The standard normal value at the same quantile as `x`."""

    @abstractmethod
    def from_score(self, score: Floats) -> Floats:
        """The inverse of `to_score`."""

    def describe(self) -> dict[str, Any]:
        """The law as a campaign file writes it; `parse_law` reads it back."""
        return {"law": self.name, **asdict(self)}


@dataclass(frozen=True)
class Normal(Law):
    name = "normal"

    def pdf(self, x: Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * np.square(x)) / np.sqrt(2 * np.pi))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(x))

    def ppf(self, probability: Floats) -> Floats:
        return np.asarray(special.ndtri(probability))

    def to_score(self, x: Floats) -> Floats:
        return x

    def from_score(self, score: Floats) -> Floats:
        return score


NORMAL = Normal()


def parse_law(law: Law | str | dict[str, Any]) -> Law:
    """A law from its name, or from a table such as `{law = "t", dof = 5}`."""
    if isinstance(law, Law):
        return law
    if law in ("normal", {"law": "normal"}):
        return NORMAL
    raise InputError(f"The law {law!r} is unknown; expected normal.")

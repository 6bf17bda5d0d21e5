"""Blocks of scenarios: scores, then defaults, then losses and their weights."""

from typing import NamedTuple

import numpy as np

from validator.arrays import Flags, Floats, Integers
from validator.model.names import Names
from validator.sampling.designs import Design
from validator.sampling.mixture import likelihood_weights
from validator.sampling.states import states_from_scores
from validator.sampling.streams import Purpose, Stream
from validator.simulation.defaults import DefaultSampler
from validator.simulation.kernels import Pairs
from validator.simulation.severity import Severity
from validator.simulation.twist import Proposal


class Source(NamedTuple):
    """Where a run's randomness comes from: the factors' design, and the defaults' stream."""

    design: Design
    stream: Stream
    proposal: Proposal | None = None


class Twisted(NamedTuple):
    """What a proposal saw, each by scenarios: scores, and the twisted names' PDs and defaults."""

    scores: Floats
    pd: Floats
    defaulted: Flags


class Block(NamedTuple):
    """Losses in the book's `unit`, and likelihood ratios under importance sampling."""

    losses: Floats
    weights: Floats | None
    twisted: Twisted | None


class Defaults(NamedTuple):
    """One entry per default: the obligor's place in the portfolio, the scenario, the loss."""

    obligor: Integers
    scenario: Integers
    amount: Floats


class Simulator:
    """Simulates any block of a run, from its position alone. Threads may share one."""

    def __init__(self, names: Names, block: int, twisted: int = 0) -> None:
        """The first `twisted` names are drawn apart, so that a proposal can raise their odds."""
        self._case = names.case
        self._large = names.take(slice(twisted))
        self._sampler = DefaultSampler(names.take(slice(twisted, None)), block)
        self._books = (self._sampler.names, self._large)[: 1 + bool(twisted)]
        self._severities = [Severity(book) for book in self._books]

    def block(self, source: Source, start: int, count: int) -> Block:
        pairs, rng, weights, twisted = self._draw(source, start, count)
        parts = zip(self._severities, pairs, strict=False)
        losses = np.sum([severity.losses(some, count, rng) for severity, some in parts], axis=0)
        return Block(losses, weights, twisted)

    def defaults(self, source: Source, start: int, count: int) -> tuple[Block, Defaults]:
        """The same block, to the bit, with the defaults behind its losses."""
        pairs, rng, weights, twisted = self._draw(source, start, count)
        parts = [
            Defaults(book.obligor[some[:, 0]], some[:, 1].astype(int), severity.amounts(some, rng))
            for book, severity, some in zip(self._books, self._severities, pairs, strict=False)
        ]
        sums = [np.bincount(part.scenario, part.amount, count) for part in parts]
        block = Block(np.sum(sums, axis=0, dtype=float), weights, twisted)
        return block, Defaults(*map(np.concatenate, zip(*parts, strict=True)))

    def _draw(
        self, source: Source, start: int, count: int
    ) -> tuple[list[Pairs], np.random.Generator, Floats | None, Twisted | None]:
        scores, proposal = source.design.scores(start, count), source.proposal
        rng = source.stream.at(Purpose.DEFAULTS, start).generator()
        if proposal is None:
            states = states_from_scores(self._case, scores)
            return [self._sampler.draw(states, rng)], rng, None, None
        component = proposal.mixture.choose(rng.random(count))
        scores = proposal.mixture.shifted(scores, component)
        states = states_from_scores(self._case, scores)
        pd = self._large.conditional_pd(*states)
        twisted = Twisted(scores, pd, proposal.draw(pd, component, rng))
        large = np.ascontiguousarray(np.argwhere(twisted.defaulted), dtype=np.uint32)
        weights = likelihood_weights(proposal.log_terms(*twisted))
        return [self._sampler.draw(states, rng), large], rng, weights, twisted

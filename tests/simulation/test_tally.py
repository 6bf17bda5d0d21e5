import numpy as np
import pytest

from validator.risk.distribution import LossDistribution
from validator.simulation.chunks import Layout
from validator.simulation.tally import merge_tallies, sample_of, tally_losses


@pytest.mark.parametrize("shift", [0, -0.01])
def test_figures_from_tallies_are_within_a_hundredth_of_a_percent_of_the_raw_sample(shift):
    losses = np.random.default_rng(1).lognormal(-5, 1.5, 200_000) + shift
    sample = sample_of(merge_tallies(*map(tally_losses, np.array_split(losses, 7))))
    curve, raw = sample.curve(losses.min(), losses.max()), LossDistribution(losses)
    for level in np.linspace(0.01, 0.99999, 200):
        assert curve.value_at_risk(level) == pytest.approx(raw.value_at_risk(level), rel=1e-4)
        assert curve.expected_shortfall(level) == pytest.approx(
            raw.expected_shortfall(level), rel=1e-4
        )
    assert [f.value for f in sample.moments()] == pytest.approx(
        [losses.mean(), losses.std()], rel=1e-7
    )


def test_a_tally_stops_growing_and_atoms_keep_their_place():
    losses = np.random.default_rng(1).uniform(0.5, 1, 2_000_000)
    assert tally_losses(losses)["bins"].shape == tally_losses(losses[:200_000])["bins"].shape
    assert sample_of(tally_losses(np.array([0, 1 / 7, 1 / 7, 1]))).loss.tolist() == [0, 1 / 7, 1]


@pytest.mark.parametrize("scenarios", [100, 20_000, 20_001, 812_345, 10**7, 10**9 + 1])
def test_blocks_cover_a_run_once(scenarios):
    layout = Layout(10_000, 20_000, True)
    chunks = range(layout.covering(scenarios))
    start, count = np.array(
        [block for chunk in chunks for block in layout.blocks(chunk, scenarios)]
    ).T
    assert np.array_equal(np.cumsum(count), np.append(start[1:], scenarios))
    assert (
        layout.start(layout.whole(scenarios))
        <= scenarios
        < layout.start(layout.whole(scenarios) + 1)
    )

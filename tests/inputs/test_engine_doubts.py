"""An engine's file that is not what it seems, and plain ones that must pass unremarked."""

import numpy as np
import pandas
import pytest
from scipy.stats import binom

from validator.errors import InputError
from validator.inputs.reported import load_reported
from validator.methods.external import External
from validator.model.case import Case
from validator.model.portfolio import Portfolio

#: EAD 10,000 and EL 100.
CASE = Case(Portfolio.from_loans(ead=np.full(100, 100), pd=0.01, lgd=1, rho=0))
LOSS = 100 * np.random.default_rng(1).binomial(100, 0.01, 400)
SAMPLE = pandas.DataFrame({"scenario": np.arange(400), "loss": LOSS})
CONFIRMED = {"probability": False}


def read(desk, content, cases=("a",), **keys):
    text = content if isinstance(content, str) else content.to_csv(index=False)
    method = External(file=desk.write(text, "engine.csv"), **keys)
    supplied, reading = load_reported(method, desk.folder, dict.fromkeys(cases, CASE))
    return supplied["a"], "\n".join(reading["warnings"])


def refusal(desk, content, **keys):
    with pytest.raises(InputError) as caught:
        read(desk, content, **keys)
    return str(caught.value)


def by_sector(*sectors):
    return pandas.concat([SAMPLE.assign(sector=name) for name in sectors]).sort_index(kind="stable")


@pytest.mark.parametrize(
    "frame",
    [
        SAMPLE,
        SAMPLE.assign(scenario=SAMPLE.scenario + 1),
        SAMPLE.assign(scenario=SAMPLE.scenario * 10 + 5),
        SAMPLE.assign(scenario=[f"S{k:04}" for k in range(400)]),
        SAMPLE.assign(scenario="base"),
        SAMPLE.sample(frac=1, random_state=1),
        SAMPLE.sort_values("loss", ascending=False),
        SAMPLE.assign(defaults=LOSS // 100, factor=np.sin(np.arange(400))).sort_values("loss"),
        SAMPLE.assign(run=np.arange(400) // 100),
        SAMPLE.assign(scenario=np.arange(400) // 20).rename(columns={"scenario": "batch"}),
        SAMPLE.assign(worst=["DE", "ES"] * 200),
        SAMPLE.assign(worst=["DE", "ES"] * 200).drop(columns="scenario"),
    ],
)
def test_a_plain_sample_is_read_whole_and_unremarked(desk, frame):
    supplied, warnings = read(desk, frame)
    assert (supplied["loss"].tolist(), warnings) == (frame.loss.tolist(), "")


def test_each_case_numbers_and_sums_up_its_own_scenarios(desk):
    closed = pandas.concat([SAMPLE, pandas.DataFrame({"scenario": ["Max"], "loss": LOSS.max()})])
    frame = pandas.concat([closed.assign(case=name) for name in "ab"])
    supplied, warnings = read(desk, frame, cases="ab")
    assert (supplied["loss"].tolist(), warnings) == (LOSS.tolist(), "")


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (by_sector("x", "y"), 'row 3: "scenario" is "0" here and in row 2'),
        (by_sector("x", "y").drop(columns="sector"), "400 values in 800 rows"),
        (SAMPLE[LOSS > 0], "those without loss too"),
        (SAMPLE.assign(scenario=[f"S{k}" for k in range(400)])[LOSS > 0], "skips from S"),
        (SAMPLE.nlargest(40, "loss")[["loss"]], "only the worst scenarios"),
        (pandas.DataFrame({"loss": [0, 50, 100, 150, 300], "x": [9, 7, 4, 1, 1]}), "histogram"),
        (pandas.DataFrame({"loss": [1, 10, 100, 1000], "x": [7.5, 9, 2, 1.5]}), "histogram"),
        (pandas.DataFrame({"loss": [*LOSS, LOSS.sum()]}), "the sum of those above"),
        (SAMPLE.assign(scenario=[*range(399), "Schnitt"]), 'row 401: the scenario is "Schnitt"'),
    ],
)
def test_rows_that_may_be_no_scenarios_are_refused_until_confirmed(desk, frame, said):
    message = refusal(desk, frame)
    assert said in message
    assert "columns = {probability = false}" in message
    assert len(read(desk, frame, columns=CONFIRMED)[0]["loss"]) == len(frame)


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (SAMPLE.drop(index=7), 'row 9: "scenario" skips from 6 to 8'),
        (SAMPLE[LOSS > 0].rename(columns={"scenario": "Lauf"}), '"Lauf" skips'),
        (SAMPLE[LOSS > 0][["loss"]], "only the worst scenarios"),
        (by_sector("x", "y").rename(columns={"scenario": "Lauf"}), "one row for each scenario"),
    ],
)
def test_a_sample_that_may_lack_scenarios_draws_a_warning(desk, frame, said):
    assert said in read(desk, frame)[1]


def test_where_takes_the_totals_of_a_file_by_sector(desk):
    supplied, warnings = read(desk, by_sector("x", "Total"), where={"sector": "Total"})
    assert (supplied["loss"].tolist(), warnings) == (LOSS.tolist(), "")


@pytest.mark.parametrize("prefix", ["", "S"])
def test_summaries_are_left_out_if_the_scenarios_bear_them_out(desk, prefix):
    text = SAMPLE.assign(scenario=[f"{prefix}{k}" for k in range(400)]).to_csv(index=False)
    closing = f"Mean,{LOSS.mean():.1f}\nMax,{LOSS.max()}\nVaR 99%,400\nTotal,{LOSS.sum()}\n"
    supplied, warnings = read(desk, text + closing)
    assert (supplied["loss"].tolist(), warnings) == (LOSS.tolist(), "")
    assert 'row 402: "Total" is 99999, but the' in refusal(desk, text + "Total,99999\n")


def test_a_table_of_quantiles_gives_the_range_of_its_shortfall(desk):
    """The worst 1% lie 0.9% from 400 to 500, and 0.1% from 500 to 10,000."""
    _, warnings = read(desk, "loss,cdf\n0,0.3\n200,0.9\n400,0.99\n500,0.999\n10000,1\n")
    assert "ES, EL, SD, EC and any VaR between the rows are unreliable" in warnings
    assert "ES at 99.0% is read as 1,450, but may be as low as 410" in warnings


def test_a_coarse_grid_draws_a_warning_and_a_whole_distribution_none(desk):
    defaults = np.arange(101)
    frame = pandas.DataFrame({"loss": 100 * defaults, "cdf": binom.cdf(defaults, 100, 0.01)})
    assert read(desk, frame)[1] == ""
    assert "unreliable" in read(desk, frame[::2])[1]


def test_a_cdf_may_fall_by_rounding(desk):
    supplied, _ = read(desk, "loss,cdf\n0,0.98\n5000,1\n6000,0.9999999999999999\n")
    assert supplied["probability"] == pytest.approx([0.98, 0.02, 0])


@pytest.mark.parametrize(
    "text",
    [
        "EL,VaR 99%,VaR_999\n100,800,1500\n",
        "EL,var99,var_0999\n100,800,1500\n",
        "EL,VaR_0_99,VaR99p9\n100,800,1500\n",
        "measure,value\nEL,100\nVaR_990,800\nVaR_999,1500\n",
        "measure,99%,99.9%\nEL,100,\nVaR,800,1500\n",
        "measure;0,99;0,999\nEL;100;100\nVaR;800;1500\n",
        ",0.99,0.999\nEL,100,\nVaR,800,1500\n",
    ],
)
def test_levels_in_headers(desk, text):
    supplied, warnings = read(desk, text)
    assert supplied["measure"].tolist() == ["el", "var", "var"]
    assert supplied["level"][1:] == pytest.approx([0.99, 0.999])
    assert (supplied["value"].tolist(), warnings) == ([100, 800, 1500], "")


def test_a_column_of_figures_is_not_dropped_unremarked(desk):
    _, warnings = read(desk, "EL,VaR_1y_999,ES 99% se,date\n100,1500,3,2024\n")
    assert '"VaR_1y_999" is not used' in warnings
    assert len(warnings.splitlines()) == 1

"""An outside engine's file, through to the figures of `external`."""

import numpy as np
import pytest

from validator.errors import InputError
from validator.inputs.reported import load_reported
from validator.methods.base import Job
from validator.methods.external import External
from validator.model.case import Case
from validator.model.portfolio import Portfolio

#: EAD 10,000 and EL 100.
CASE = Case(Portfolio.from_loans(ead=np.full(100, 100), pd=0.01, lgd=1, rho=0.2))
HEAD = "case,measure,level,value\n"


def solve(desk, text, cases=("corporate",), **keys):
    method = External(file=desk.write(text, "engine.csv"), **keys)
    supplied, _ = load_reported(method, desk.folder, dict.fromkeys(cases, CASE))
    return [method.solve(Job(CASE, (0.95, 0.999), supplied=supplied[name])) for name in cases]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (HEAD + "corporate,el,,100\ncorporate,var,0.999,1500\n", {}),
        (HEAD + "Corporate,Expected loss,-,100\nCorporate,Value-at-Risk,99.9%,1500\n", {}),
        ("measure;confidence;amount\nEL;;100\nVaR;99,9;1.500,00\n", {}),
        ("measure,level,loss\nel,,100\nvar,0.999,1500\n", {}),
        ("metric,value\nEL,100\nVaR 99.9%,1500\n", {}),
        ("case,EL,VaR 99.9% (EUR)\ncorporate,100,1500\n", {}),
        ("level,el,var\n0.99,100,800\n0.999,100,1500\n", {}),
        ("measure,level,value\nel,,0.01\nvar,0.999,0.15\n", {"unit": "fraction"}),
        ("measure,level,value\nel,,1\nvar,0.999,15\n", {"unit": "percent"}),
        ("measure,level,value\nel,,1%\nvar,0.999,15%\n", {}),
        ("measure,level,Value (% of EAD)\nel,,1\nvar,0.999,15\n", {}),
        (
            "run,measure,level,x\n1,el,,7\n2,el,,100\n2,var,0.999,1500\n",
            {"where": {"run": 2}, "columns": {"value": "x"}},
        ),
    ],
)
def test_figures_in_any_layout(desk, text, keys):
    (estimate,) = solve(desk, text, **keys)
    assert estimate.figure("var", 0.999).value == pytest.approx(1500)
    assert estimate.figure("ec", 0.999).value == pytest.approx(1400)
    assert estimate.figure("var", 0.999).note == ""
    assert estimate.figure("es", 0.999).value is None
    assert "only at" in estimate.figure("var", 0.95).note


def test_reported_intervals_are_kept(desk):
    (estimate,) = solve(desk, "measure,level,value,low,high\nvar,0.999,1500,1450,1560\nel,,100,,\n")
    assert (estimate.figure("var", 0.999).low, estimate.figure("var", 0.999).high) == (1450, 1560)
    assert estimate.figure("el").low is None


@pytest.mark.parametrize(
    "text",
    [
        "loss,probability\n5000,0.02\n0,0.98\n",
        "loss,cdf\n0,98%\n5000,100%\n",
        "loss,exceedance\n0,0.02\n5000,0\n",
        "loss,count\n0,49\n5000,1\n",
        "scenario,Portfolio loss\n" + "1,0\n" * 49 + "2,5000\n",
        "0\n" * 49 + "5000\n",
    ],
)
def test_a_distribution_or_a_sample(desk, text):
    (estimate,) = solve(desk, text)
    values = [
        estimate.figure(*key).value
        for key in [("el",), ("var", 0.95), ("es", 0.95), ("var", 0.999)]
    ]
    assert values == pytest.approx([100, 0, 2000, 5000])
    assert estimate.curve.exceedance_at(1) == pytest.approx(0.02)


def test_a_sample_has_exact_figures_intervals_and_a_warning_on_a_thin_tail(desk):
    losses = np.random.default_rng(1).exponential(100, 4000)
    (estimate,) = solve(desk, "loss\n" + "\n".join(map(str, losses)))
    var = estimate.figure("var", 0.95)
    assert var.value == np.sort(losses)[3799]
    assert var.low < -100 * np.log(0.05) < var.high
    assert estimate.figure("es", 0.95).value == pytest.approx(np.sort(losses)[3800:].mean())
    assert not estimate.figure("var", 0.999).sound


@pytest.mark.parametrize(
    ("value", "keys", "said"),
    [
        (0.015, {}, 'set unit = "fraction"'),
        (15, {}, 'set unit = "percent"'),
        (1500, {"unit": "fraction"}, 'set unit = "currency"'),
        (1.5e6, {}, "such as thousands"),
    ],
)
def test_a_wrong_unit_gets_a_note(desk, value, keys, said):
    (estimate,) = solve(desk, HEAD + f"corporate,var,0.999,{value}\n", **keys)
    assert said in estimate.figure("var", 0.999).note


def test_impossible_figures_get_a_note(desk):
    (estimate,) = solve(desk, "level,var,es\n0.95,900,800\n0.999,700,1900\n")
    assert "ES is below VaR" in estimate.figure("es", 0.95).note
    assert "below the figure at 0.95" in estimate.figure("var", 0.999).note


def test_a_case_without_rows_has_a_reason_and_a_spare_case_is_skipped(desk):
    text = HEAD + "book-1,var,0.999,1500\nbook-3,var,0.999,900\n"
    first, second = solve(desk, text, ("book-1", "retail"))
    assert first.figure("var", 0.999).value == 1500
    assert {(f.value, f.note) for f in second.figures} == {
        (None, "The engine's file holds nothing for this case.")
    }


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            HEAD + "corprate,var,0.999,1\n",
            'row 2: case is "corprate", which the campaign lacks. Did you mean "corporate"?',
        ),
        (HEAD + "corporate,el,,1\ncorprate,var,0.999,1\n", 'row 3: case is "corprate"'),
        (HEAD + "corporate,cvar,0.999,1\n", 'measure is "cvar"'),
        (HEAD + "corporate,var,,1\n", "the level of var is blank"),
        (HEAD + "corporate,var,0.999,-1\n", "Drop the sign"),
        (HEAD + "corporate,var,0.999,\n", "value is blank"),
        (HEAD + "corporate,var,0.999,1\ncorporate,var,99.9%,2\n", "var is 2 here and 1 in row 2"),
        ("measure,level,value,low\nvar,0.999,1,2\n", "not from low to high"),
        ("loss,probability\n0,0.9\n5,0.05\n", "add up to 0.95"),
        ("loss,cdf\n0,0.9\n5,0.8\n9,1\n", "cannot fall"),
        ("loss,share\n0,0.9\n5,0.1\n", "may hold the losses' probabilities"),
        ("loss\n-5\n-1\n", "mostly negative"),
        ("case,a,b\ncorporate,1,2\n", "expected measure, level and value"),
    ],
)
def test_a_wrong_file_is_refused(desk, text, said):
    with pytest.raises(InputError) as caught:
        solve(desk, text)
    assert said in str(caught.value)


def test_several_cases_need_a_case_column(desk):
    with pytest.raises(InputError, match="no case column"):
        solve(desk, "loss\n1\n2\n", ("a", "b"))


@pytest.mark.parametrize(("name", "meant"), [("CVaR", "es .* or var"), ("UL", "sd or ec")])
def test_a_name_with_two_meanings_is_not_corrected_to_one(desk, name, meant):
    with pytest.raises(InputError, match=f"may mean {meant}"):
        solve(desk, f"{HEAD}corporate,{name},0.999,1500\n")


@pytest.mark.parametrize("header", ["likelihood_ratio", "n_scenarios"])
def test_weighted_scenarios_are_not_taken_as_equally_likely(desk, header):
    text = f"loss,{header}\n0,90\n500,8\n1500,2\n"
    with pytest.raises(InputError, match="may hold the losses' probabilities"):
        solve(desk, text)
    (estimate,) = solve(desk, text, columns={"weight": header})
    assert estimate.figure("el").value == pytest.approx(70)


def test_the_numbers_of_scenarios_are_no_weights(desk):
    (estimate,) = solve(desk, "n,loss\n1,0\n2,0\n3,300\n")
    assert estimate.figure("el").value == pytest.approx(100)

"""A store of format 1 must open for ever, with the figures and verdicts that it was given."""

import json
import shutil
from pathlib import Path

import pytest
import xarray

import validator

KEPT = Path(__file__).with_name("version-1")
ROWS = json.loads((KEPT / "rows.json").read_text())

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_it_is_intact_and_gives_its_rows():
    results = validator.open_results(KEPT / "store.zarr")
    assert not results.damage
    assert json.loads(results.to_json()) == ROWS


def test_it_gives_its_inputs_curves_and_contributions():
    results = validator.open_results(KEPT / "store.zarr")
    var, es = (row["value"] for row in ROWS[2:4])
    assert results.case().portfolio.sectors == ("steel", "銀行")
    assert results.case().portfolio.ead.tolist() == [400, 160, 250, 80]
    assert results.curve().value_at_risk(0.99) == pytest.approx(var)
    assert results.contributions()["es"].sum() == pytest.approx(es)
    assert results.convergence()["scenarios"].max() == 20_000
    split = results.concentration.iloc[0]
    assert split["single_factor"] + split["sector_effect"] + split["name_effect"] == pytest.approx(
        var
    )
    assert results.tails["a/book", "asrf"].departures


def test_plain_xarray_opens_it():
    tree = xarray.open_datatree(KEPT / "store.zarr", engine="zarr", consolidated=False).load()
    assert tree["summary"]["label"].values.tolist() == [row["label"] for row in ROWS]
    (case,) = tree["cases"].children.values()
    assert case.attrs["case"] == "a/book"
    assert case["monte-carlo"]["exceedance"].dims == ("loss",)
    assert float(case["plain"]["scenario_losses"].mean()) == pytest.approx(ROWS[5]["value"])


def test_another_campaign_on_it_destroys_none_of_its_results(client, tmp_path):
    store = shutil.copytree(KEPT / "store.zarr", tmp_path / "store.zarr")
    campaign = {"benchmark": {"method": "asrf"}, "case": [{"portfolio": "catalog:navas-1"}]}
    results = validator.run(campaign, store, client=client)
    labels = {node.attrs["label"] for node in results.tree["superseded"].children.values()}
    assert labels >= {"pykhtin", *(row["label"] for row in ROWS)}

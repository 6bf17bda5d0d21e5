"""Fixtures for the tests that run campaigns."""

import pytest


@pytest.fixture(scope="module")
def client():
    """A client of an embedded cluster with three threads, started once for a file's tests."""
    from validator.campaign.clusters import connect

    with connect(workers=3) as connection:
        yield connection.client


@pytest.fixture
def script(monkeypatch):
    """Lets campaigns name the method `scripted`, and gives the script that it follows."""
    from tests.support import scripted

    monkeypatch.setattr(scripted, "SCRIPT", scripted.Script())
    scripted.register(monkeypatch.setattr)
    return scripted.SCRIPT

"""Tests that need a program which a developer's machine may lack."""

import os
import shutil

import pytest


def need(condition, reason):
    """Skip unless `condition` holds. In CI, which installs everything, fail instead."""
    if condition:
        return
    if os.environ.get("VALIDATOR_TESTS_MUST_RUN"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(*names):
    """The path of the first of these programs that is installed."""
    found = next(filter(None, map(shutil.which, names)), None)
    need(found, f"{names[0]} is not installed")
    return found

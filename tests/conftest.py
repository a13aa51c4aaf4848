"""Fixtures for data that is not part of the project."""

import os
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]


def require(found, message):
    """Skip a test whose outside needs are absent. CI has them all, so there it fails."""
    if not found and os.environ.get("CI") and not os.environ.get("RKD_NB_PUBLIC_CI"):
        pytest.fail(message)
    if not found:
        pytest.skip(message)


def real_file(name):
    path = Path(os.environ.get("RKD_NB_DATA", ROOT.parent / "shared" / "data")) / name
    require(path.exists(), f"{name} is absent; set RKD_NB_DATA to the folder that holds it")
    return path


def peer_data(name):
    """A data set that ships inside the rdhonest package."""
    folder = Path(find_spec("rdhonest").origin).parent
    return pd.read_csv(next(folder.rglob(f"{name}.csv")))


@pytest.fixture(scope="session")
def illinois():
    return pd.read_csv(real_file("illinois_ui.csv"))

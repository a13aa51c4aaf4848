"""Fixtures for data that is not part of the project, and which tests are slow."""

import os
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
SLOW = (  # left to `./run test --all`, like the tests that carry the mark themselves
    "test_simulations.py::test_coverage_at_the_least_favourable_function",
    "test_simulations.py::test_small_",
    "test_simulations.py::test_workers_dask_and_resuming_change_nothing",
    "test_optimality.py::test_awkward_designs",
    "test_optimality.py::test_third_derivative_bound",
    "test_fuzzy.py::test_brute_force_scan",
    "test_options.py::test_every_pair_works_or_is_refused",
    "test_files.py::test_a_column_that_changes_far_down",
    "test_workflow.py::test_explorer_reproduces_its_call",
)


def pytest_itemcollected(item):
    if f"{item.path.name}::{item.name}".startswith(SLOW):
        item.add_marker(pytest.mark.slow)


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

"""Programs written against 0.1.0, and what they stored, keep working.

The fixtures come from tests/release/record.py, run on commit 63c18e9.
"""

import json
import pickle
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from helpers import quiet
from numpy.testing import assert_allclose
from release import record

from rkd_nb import table
from rkd_nb.study.runner import read_results

FOLDER = Path(__file__).parent / "release" / "0.1.0"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
pytestmark = quiet


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def accepts(now, before):
    """Whether every call that fitted the old parameters means the same with the new ones."""
    positional = [[p[0] for p in each if p[1] in POSITIONAL] for each in (before, now)]
    old, new = ({name: (kind, default) for name, kind, default in each} for each in (before, now))
    for name, (kind, default) in old.items():
        if kind.startswith("VAR"):
            if kind not in [k for k, _ in new.values()]:
                return False
        elif name not in new or default not in ("required", new[name][1]):
            return False
    added = [new[name] for name in new.keys() - old.keys()]
    return positional[1][: len(positional[0])] == positional[0] and all(
        default != "required" or kind.startswith("VAR") for kind, default in added
    )


def test_the_comparison_of_arguments_notices_a_break():
    before = record.parameters(lambda a, b=1, *, c=2: 0)
    assert accepts(record.parameters(lambda a, b=1, d=3, *, c=2, e=4: 0), before)
    for broken in (lambda a, b=2, *, c=2: 0, lambda a, *, b=1, c=2: 0, lambda a, b=1, *, c=2, e: 0):
        assert not accepts(record.parameters(broken), before)


def test_every_name_imports_with_its_arguments():
    broken = []
    for path, before in recorded("names").items():
        module, name = path.split(":")
        if name not in import_module(module).__all__:
            broken.append(path)
            continue
        if name == "Generator":  # NumPy's own class, which has no signature in its older versions
            continue
        now = record.describe(getattr(import_module(module), name))
        broken += [
            f"{path} {member}"
            for member, old in before.items()
            if member not in now or (old is not None and not accepts(now[member], old))
        ]
    assert not broken


def test_the_commands_keep_their_flags_and_keys():
    now = record.commands()
    for name, before in recorded("commands").items():
        assert set(before) <= set(now[name]), name


@pytest.mark.parametrize("name", recorded("intervals"))
def test_ordinary_calls_keep_their_intervals(name):
    low, high = recorded("intervals")[name]
    assert_allclose(record.ordinary_calls()[name]().ci, (low, high), 0, 0.005 * (high - low))


def assert_whole(name, loaded):
    before = pd.DataFrame(recorded("pickled")[name])
    now = pd.DataFrame(json.loads(json.dumps(loaded.to_frame().to_dict("list"))))
    pd.testing.assert_frame_equal(now[before.columns], before)
    assert repr(loaded) and loaded._repr_html_() and loaded.plot().axes


def test_pickled_results_load_print_and_plot():
    results = pickle.loads((FOLDER / "results.pickle").read_bytes())
    for name, fit in results.items():
        assert_whole(name, fit)
        assert f"{fit.estimate:.4g}" in fit.summary()
        if "elasticity" not in name:
            assert_allclose(fit.elasticity(2, 4).ci, [end / 2 for end in fit.ci])
            assert 0.3 < fit.elasticity(1).estimate / fit.estimate < 0.35  # the level is 3
    assert "tabular" in table(results).to_latex()


def test_pickled_tables_and_analyses_load_print_and_plot():
    if pd.__version__.split(".")[0] < recorded("pandas")["version"].split(".")[0]:
        pytest.skip("pandas does not read the pickles of its later versions")
    for name, loaded in pickle.loads((FOLDER / "others.pickle").read_bytes()).items():
        assert_whole(name, loaded)


@pytest.mark.parametrize("name", ["monte_carlo", "coverage", "benchmark", "large"])
def test_stored_study_tables_open(name):
    path = FOLDER / f"{name}.csv"
    found = read_results(path)
    pd.testing.assert_frame_equal(found, pd.read_csv(path, comment="#"))
    assert found.attrs["made"].startswith("rkd-study")

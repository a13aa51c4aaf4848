"""Tables: rows that cannot be estimated, the journal layout, and LaTeX that compiles."""

import numpy as np
import pytest

from rkd_nb import InputError, RKDWarning, by_group, compare_methods, rkd

X = np.linspace(-1, 1, 2000)
Y = np.abs(X) + 0.2 * np.random.default_rng(0).normal(size=2000)


def test_a_group_that_cannot_be_estimated_spares_the_others():
    tiny = np.arange(2000) % 700 == 0
    with pytest.warns(RKDWarning, match="a: Not estimated. x has 1 distinct"):
        found = by_group(Y, X, by=np.where(tiny, "a", "b"), L=1)
    assert found.to_frame().loc["a"].isna().all() and list(found.results) == ["b"]
    assert found.results["b"].ci == rkd(Y[~tiny], X[~tiny], L=1).ci
    for text in (repr(found), found.to_latex(), found.to_html(), found.to_markdown()):
        assert "a: Not estimated" in text and "nan" not in text and "empty" not in text


def test_by_group_raises_when_no_group_can_be_estimated():
    with pytest.raises(InputError, match="In the group False: cutoff=5 is outside"):
        by_group(Y, X, by=X > 0, cutoff=5)


def test_a_method_that_fails_spares_the_others():
    rng = np.random.default_rng(0)
    x, y = rng.choice([-4, -3, -2, -1, 1, 2, 3, 4.0], 500), rng.normal(size=500)
    with pytest.warns(RKDWarning, match="Not estimated"):
        found = compare_methods(y, x, L=1, bandwidth=1.5)
    frame = found.to_frame()
    assert frame.loc[["Fixed bandwidth", "Conventional"]].isna().all(axis=None)
    assert frame.conf_low["Optimised, length"] == pytest.approx(rkd(y, x, L=1).ci[0])
    assert any("rdrobust cannot fit" in note for note in found.notes)

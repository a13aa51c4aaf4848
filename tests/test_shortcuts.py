"""Each shortcut that saves time gives what its plain version gives."""

import io
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from rkd_nb import InputError, KinkDesign, RKDWarning, progress, rkd
from rkd_nb.fitting.solvers import plain
from rkd_nb.method.inference import permutation
from rkd_nb.method.joint.cluster_leverage import ClusterLeverage
from rkd_nb.method.joint.effects import absorbing, dense

RNG = np.random.default_rng(0)
PERSON = np.arange(45_000) // 5
X = RNG.uniform(-1, 1, 9000)[PERSON] + 0.2 * RNG.normal(size=45_000)
Z, NOISE = RNG.normal(size=(2, 45_000))
Y = np.abs(X) + 0.1 * NOISE


@pytest.mark.parametrize("width", [8, 100])
def test_blocks_of_levels_give_the_whole_product(width):
    fit = absorbing([PERSON], 1 + Z**2)
    columns = sparse.random_array((len(X), width), density=2 / width, format="csr", rng=0)
    (stage,), (cross,) = fit.stages, fit.crosses(columns)
    whole = dense(cross).T @ (dense(cross) / np.bincount(PERSON, fit.mass)[:, None])
    assert_allclose(dense(stage.explained(cross)), whole)


@pytest.mark.parametrize("labels", [PERSON, PERSON // 7, np.arange(45_000) % 11])
def test_the_leverage_of_balanced_weights(labels):
    columns = sparse.random_array((len(X), 30), density=0.1, format="csr", rng=0)
    fit = absorbing([PERSON], 1 + Z**2).plus(Z[:, None]).plus(columns)
    w = fit.balance(NOISE, 2)
    assert_allclose(w @ columns, NOISE @ columns, atol=1e-9)
    assert_allclose(ClusterLeverage(fit, labels)(w), fit.leverage(w, labels), atol=1e-14)


def test_collinearity_is_judged_on_all_rows_of_a_large_sample():
    rare = (np.arange(len(X)) == 6) * 1.0  # constant on the rows that are tried first
    with pytest.warns(RKDWarning, match="Dropped collinear covariates: '?twin'?\\."):
        rkd(Y, X, L=2, covariates={"z": Z, "rare": rare, "twin": 2 * Z})
    with pytest.raises(InputError, match="reproduce the kink"):
        rkd(Y, X, L=2, covariates=np.abs(X), absorb=PERSON)


def test_a_panel_reports_its_two_slopes():
    rows = slice(5000)
    fit = rkd(Y[rows], X[rows], L=0.5, absorb=PERSON[rows], cluster=PERSON[rows])
    left, right = fit._slopes
    assert left.interval(0.01)[0] < -1 < left.interval(0.01)[1]
    assert right.estimate - left.estimate == pytest.approx(fit.estimate)


@pytest.mark.parametrize("allowed", [0, 2, 5])
def test_asking_suspects_finds_the_bound_that_asking_all_finds(allowed):
    for ends in np.random.default_rng(0).lognormal(size=(20, 40)):
        passes = partial(lambda ends, L: np.sum(L < ends) <= allowed, ends)
        excludes = partial(lambda ends, j, L: L < ends[j], ends)
        found = permutation.smallest_bound(excludes, 40, allowed, 0.01)
        assert found == permutation._first(passes, 0.01)


def test_long_work_shows_progress_and_survives_an_interruption(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(progress, "PATIENCE", -1)
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    design = KinkDesign(Y[:2000], X[:2000], L=2)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sys, "stderr", shown := Terminal())
        patch.setattr(plain.Window, "apply", interrupt)
        design.placebos()
    assert "Placebos" in shown.getvalue()
    assert design.fit().ci == rkd(Y[:2000], X[:2000], L=2).ci

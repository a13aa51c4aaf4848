"""Each shortcut that saves time gives what its plain version gives."""

import io
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from rkd_nb import InputError, KinkDesign, RKDWarning, progress, rkd, threads
from rkd_nb.checks import placebos
from rkd_nb.fitting.solvers import plain
from rkd_nb.method.inference import permutation
from rkd_nb.method.joint import cluster_leverage
from rkd_nb.method.joint.cluster_leverage import ClusterLeverage
from rkd_nb.method.joint.effects import absorbing, dense
from rkd_nb.method.smoothness.local_curvature import Bins
from rkd_nb.method.weights import frontier
from rkd_nb.method.weights.design_points import make_design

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


def test_the_average_leverage_gives_the_exact_standard_error(monkeypatch):
    rng = np.random.default_rng(1)
    person = np.arange(120_000) // 4
    x = rng.uniform(-1, 1, 30_000)[person] + 0.2 * rng.normal(size=120_000)
    y = np.abs(x) + rng.normal(size=120_000)
    fit = partial(rkd, y, x, L=0.1, absorb=person, cluster=person)
    quick = fit()
    monkeypatch.setattr(cluster_leverage, "MANY_CLUSTERS", np.inf)
    exact = fit()
    assert quick.estimate == exact.estimate and quick.se != exact.se
    assert quick.se == pytest.approx(exact.se, rel=1e-4)  # a tenth of the solver's tolerance


def test_tuning_on_runs_of_points_gives_the_same_interval(monkeypatch):
    town = np.digitize(X, np.linspace(-1.5, 1.5, 40))
    y = Y + 0.05 * np.random.default_rng(1).normal(size=41)[town]
    quick = rkd(y, X, L=2, cluster=town)
    monkeypatch.setattr(frontier, "_MANY_POINTS", np.inf)
    exact = rkd(y, X, L=2, cluster=town)
    assert abs(exact.kappa - 0.25) > 0.05 and quick.kappa != exact.kappa  # the tuning is at work
    assert_allclose(quick.ci, exact.ci, rtol=0, atol=1e-3 * np.ptp(exact.ci))


def test_skipping_ahead_finds_the_same_smallest_bound(monkeypatch):
    design = KinkDesign(Y[:8000] + 2 * X[:8000] ** 2, X[:8000], L=8)
    starts = []

    def spy(signed, start, top):
        starts.append(permutation.skip_ahead(signed, start, top) / start)
        return start

    quick = design.placebos(count=20).smallest_L
    monkeypatch.setattr(placebos, "skip_ahead", spy)
    assert design.placebos(count=20).smallest_L == pytest.approx(quick)
    assert starts[0] > 9


@pytest.mark.filterwarnings("ignore::rkd_nb.RKDWarning")
def test_no_figure_depends_on_the_number_of_threads(monkeypatch):
    x, z, person = X[:4000], Z[:4000], PERSON[:4000]
    treatment = np.maximum(x, 0) + 0.1 * np.roll(z, 1)
    monkeypatch.setattr(threads, "LARGE", 0)
    found = []
    for count in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        panel = KinkDesign(Y[:4000], x, covariates=z, absorb=person, cluster=person)
        fuzzy = panel.fit(treatment=treatment)
        false = KinkDesign(Y[:4000] + x**2, x, cluster=person).placebos(count=20)
        found.append((fuzzy.ci, fuzzy.summary(), false.smallest_L, false.to_frame().to_csv()))
    assert found[0] == found[1]


def test_the_bins_give_the_sandwich_of_their_rows():
    side, rng = make_design(X.round(1)).sides[1], np.random.default_rng(1)  # a bin for each value
    y, person, count = Y[side.rows], PERSON[side.rows], side.precision
    a, r = rng.normal(size=(2, 3, len(count))), rng.normal(size=(2, len(count)))
    within = y - side.repeat(side.total(y) / count)
    by_row = [
        [
            np.sum(np.bincount(person, side.repeat(w / count) * (within + side.repeat(e))) ** 2)
            for w in ws
        ]
        for ws, e in zip(a, r)
    ]
    no_leverage = np.full(r.shape, 1e-15)
    assert_allclose(Bins(side, y, cluster=person).variance(a, r, no_leverage), by_row)

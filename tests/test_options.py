"""Covariates, clusters, sample weights and shapes, alone and in every pair."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from conftest import real_file
from helpers import direct_bias, half_length, quiet, sample
from numpy.testing import assert_allclose
from scipy.stats import norm

from rkd_nb import InputError, RKDWarning, local_linear, rkd
from rkd_nb.inputs.option_table import VARIANCES

RNG = np.random.default_rng(0)
Y, X = sample(5, 1500)
Y = Y + 4 * X
OPTIONS = {
    "cutoff": RNG.choice([-0.01, 0.01], 1500),
    "L": "spline",
    "kink_size": -2,
    "criterion": "mse",
    "alpha": 0.1,
    "alternative": "greater",
    "sigma": RNG.uniform(0.1, 0.2, 1500),
    "variance=nn": "nn",
    "variance=ehw": "ehw",
    "neighbors": 1,
    "skew_correction": True,
    "window": 0.8,
    "donut": 0.02,
    "solver": "ecos",
    "treatment": 5 * np.abs(X) + 3 * (X >= 0) + 0.1 * RNG.normal(size=1500),
    "L_treatment": 1,
    "deriv": 0,
    "smoothness": 3,
    "shape=concave": "concave",
    "shape=increasing": "increasing",
    "slope_bounds": (-10, 10),
    "continuous": True,
    "covariates": pd.DataFrame(
        {"z": X + RNG.normal(size=1500), "g": RNG.choice(list("abc"), 1500)}
    ),
    "cluster": [("town", int(g)) for g in RNG.integers(0, 100, 1500)],
    "sample_weights": RNG.uniform(0.5, 2, 1500),
}
SHAPED = ("shape=concave", "shape=increasing", "slope_bounds")
REFUSED = [
    *({"treatment", other} for other in ("kink_size", "sigma", "alternative", *SHAPED)),
    *({shape, other} for shape in SHAPED for other in ("deriv", "smoothness")),
    *({"L_treatment", other} for other in OPTIONS if other != "treatment"),
    *({other, shape} for shape in SHAPED[1:] for other in ("alternative", "skew_correction")),
    *({"sigma", other} for other in ("cluster", "sample_weights", "skew_correction")),
    {"continuous", "deriv"},
    *({"cluster", other} for other in ("variance=nn", "skew_correction")),
]
PAIRS = [(a, b) for a, b in combinations(OPTIONS, 2) if a.split("=")[0] != b.split("=")[0]]


@quiet
@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_every_pair_works_or_is_refused(pair):
    options = {"L": 2} | {name.split("=")[0]: OPTIONS[name] for name in pair}
    if set(pair) in REFUSED:
        with pytest.raises(InputError, match="cannot be combined|derived for|none is given"):
            rkd(Y, X, **options)
        return
    fit = rkd(Y, X, **options)
    assert fit.ci[0] <= fit.estimate <= fit.ci[1] and 0 <= fit.p_value <= 1
    assert "nan" not in fit.summary() and len(fit.to_frame()) == 1
    sharp = getattr(fit, "reduced_form", fit)
    assert sharp.weights @ Y + sharp.offset == pytest.approx(sharp.estimate)
    if "smoothness" not in pair:
        L = sharp.L / (2 if "shape=concave" in pair else 1)
        exact = direct_bias(sharp.weights, X - options.get("cutoff", 0), L)
        assert sharp.max_bias == pytest.approx(exact, rel=1e-8)


def test_covariates_are_balanced_exactly():
    Z = OPTIONS["covariates"].assign(bent=np.sin(3 * X) + 0.1 * RNG.normal(size=1500))
    fit, dummies = rkd(Y, X, L=2, covariates=Z), pd.get_dummies(Z, dtype=float)
    assert_allclose(fit.weights @ dummies, 0, atol=1e-10)
    moved = rkd(Y + dummies @ [5, -3, 1, 2, 9], X, L=2, covariates=Z)
    assert_allclose(moved.ci, fit.ci, atol=1e-6)


def test_collinear_covariates_are_dropped_by_name():
    Z = OPTIONS["covariates"]
    with pytest.warns(RKDWarning, match="collinear covariates: 'twice', 'one', 'running'"):
        fit = rkd(Y, X, L=2, covariates=Z.assign(twice=2 * Z.z + 1, one=1, running=X))
    assert_allclose(fit.ci, rkd(Y, X, L=2, covariates=Z).ci)


@pytest.mark.parametrize("seed", range(5))
def test_a_strong_covariate_is_nearly_as_good_as_known(seed):
    y, x = sample(seed, 2000)
    z = 0.1 * np.sqrt(3) * np.random.default_rng(100 + seed).normal(size=2000)
    assert half_length(rkd(y + z, x, L=2, covariates=z)) == pytest.approx(
        half_length(rkd(y, x, L=2)), rel=0.05
    )


def test_few_clusters_earn_a_warning_and_a_wider_interval():
    labels = RNG.integers(0, 6, 1500)
    with pytest.warns(RKDWarning, match="Few clusters"):
        fit = rkd(Y, X, L=0, cluster=labels)
    assert fit.df < 6 and fit.cv > 2.4


def test_cluster_labels_of_any_type():
    codes = RNG.integers(0, 100, 1500)
    mixed = [[str(c), int(c), (int(c),), pd.Timestamp(int(c))][c % 4] for c in codes]
    assert_allclose(rkd(Y, X, L=2, cluster=mixed).ci, rkd(Y, X, L=2, cluster=codes).ci)


@pytest.mark.parametrize("scale", [1e-9, 7, 1e12])
def test_only_ratios_of_sample_weights_matter(scale):
    s = OPTIONS["sample_weights"]
    assert_allclose(
        rkd(Y, X, sample_weights=scale * s).ci, rkd(Y, X, sample_weights=s).ci, rtol=1e-6
    )
    assert_allclose(rkd(Y, X, sample_weights=np.full(1500, scale)).ci, rkd(Y, X).ci, rtol=1e-6)


def test_a_cutoff_for_each_row():
    caps = RNG.choice([3000.0, 4000.0], 1500)
    assert_allclose(rkd(Y, X + caps, cutoff=caps, L=2).ci, rkd(Y, X, L=2).ci, rtol=1e-6)


@quiet
@pytest.mark.parametrize("outcome", ["pers_total", "pers_admin"])
def test_linear_fuzzy_fit_is_two_stage_least_squares(outcome):
    data = pd.read_csv(real_file("swedish_grants.csv")).astype({"year": "category"})
    options = {"treatment": "costequalgrants", "covariates": ["year"], "cluster": "code"}
    X = np.column_stack([data.forcing, pd.get_dummies(data.year, dtype=float)])
    kink = np.maximum(data.forcing, 0)
    kink -= X @ np.linalg.lstsq(X, kink)[0]
    fit = rkd(outcome, "forcing", data=data, L=0, L_treatment=0, continuous=True, **options)
    assert fit.estimate == pytest.approx(
        kink @ data[outcome] / (kink @ data.costequalgrants), rel=1e-8
    )


EVEN = np.linspace(-1, 1, 2000)


@pytest.mark.parametrize("method", [rkd, local_linear])
def test_concave_is_half_the_bound_shifted(method):
    y = -(EVEN**2) + 0.1 * np.random.default_rng(1).normal(size=2000)
    concave, half = method(y, EVEN, L=2, shape="concave"), method(y, EVEN, L=1)
    assert (concave.weights == half.weights).all()
    assert_allclose(np.array(concave.ci) - concave.offset, half.ci)
    assert concave.offset == pytest.approx(concave.weights @ EVEN**2 / 2)
    assert method(-y, EVEN, L=2, shape="convex").estimate == pytest.approx(-concave.estimate)
    assert "concave on each side shortened the interval by 3" in " ".join(concave.summary().split())


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    "left, right", [("concave", "concave"), ("convex", "concave"), (None, "convex")]
)
def test_exact_coverage_under_curvature_restrictions(left, right, continuous):
    x = np.r_[np.linspace(-1, -0.05, 500), np.linspace(0, 1, 1500)]
    fit = rkd(0 * x, x, L=2, sigma=0.1, shape={"left": left, "right": right}, continuous=continuous)
    ranges = np.array(
        [{"concave": (-2, 0), "convex": (0, 2), None: (-2, 2)}[s] for s in (left, right)]
    )
    knots, rng = np.linspace(0, 1, 2001), np.random.default_rng(0)
    cells = -np.diff(np.maximum(np.abs(x)[:, None] - knots, 0) ** 2 / 2)
    prices = np.array([fit.weights[side] @ cells[side] for side in (x < 0, x >= 0)])

    def coverage(shares):
        error = np.sum(prices * (ranges[:, :1] + shares * np.diff(ranges))) + fit.offset
        return norm.cdf(fit.cv - error / fit.se) - norm.cdf(-fit.cv - error / fit.se)

    assert_allclose([coverage(prices > 0), coverage(prices < 0)], 0.95, atol=1e-5)
    assert (
        min(coverage(np.repeat(rng.random((2, 10)).round(), 200, axis=1)) for _ in range(200))
        >= 0.95
    )


def test_rejected_restrictions_give_an_empty_set():
    with pytest.warns(RKDWarning, match="reject the restrictions"):
        fit = rkd(Y, X, L=2, shape="decreasing")
    assert fit.confidence_set == () and np.isnan(fit.ci).all()
    assert "The data reject the restrictions" in fit.summary()


def test_slope_bounds_in_other_units_and_at_a_point():
    y = np.minimum(EVEN, 0) + 0.1 * np.random.default_rng(2).normal(size=2000)
    fit = rkd(y, EVEN, L=2, slope_bounds={"left": (0.5, 1.2), "right": (0, 0)})
    assert -1.2 <= fit.ci[0] <= -1 <= fit.ci[1] <= -0.5
    bounds = {"left": (0.5e-9, 1.2e-9), "right": (0, 0)}
    other = rkd(1e-3 * y, 1e6 * EVEN, L=2e-15, slope_bounds=bounds, kink_size=-1e-9)
    assert_allclose([other.estimate, *other.ci], [-fit.estimate, -fit.ci[1], -fit.ci[0]], rtol=1e-5)
    assert (
        rkd(y, EVEN, L=2, shape="increasing").ci == rkd(y, EVEN, L=2, slope_bounds=(0, np.inf)).ci
    )


def test_a_far_outlier_in_x():
    far = np.append(X[:-1], 1e7)
    z = OPTIONS["covariates"].z.to_numpy()
    fit, without = rkd(Y, far, L=2, covariates=z), rkd(Y[:-1], X[:-1], L=2, covariates=z[:-1])
    assert_allclose(fit.ci, without.ci, atol=0.05 * fit.se)
    with pytest.warns(RKDWarning, match="can dominate a rule of thumb"):
        rkd(Y, far, L="spline")


def test_two_points_a_side_with_a_covariate():
    x, z = np.resize([-2.0, -1, 1, 2], 1500), OPTIONS["covariates"].z.to_numpy()
    regressors = np.column_stack([np.maximum(x, 0), x, x >= 0, np.ones(1500), z])
    fit = rkd(Y, x, L=0, covariates=z)
    assert fit.estimate == pytest.approx(np.linalg.lstsq(regressors, Y)[0][0])


def test_the_treatment_as_a_covariate():
    with pytest.raises(InputError, match="identifies nothing"):
        rkd(Y, X, L=2, treatment=OPTIONS["treatment"], covariates=OPTIONS["treatment"])


@quiet
def test_each_variance_estimator_is_computed_and_described():
    """A name with no branch of its own would quietly get the neighbours' residuals."""
    fits = {name: rkd(Y, X, L=1, variance=name) for name in VARIANCES}
    assert len({fit.se for fit in fits.values()}) == len(VARIANCES)
    for name, words in VARIANCES.items():
        assert words in dict(fits[name].describe().paragraphs)["Assumed"]

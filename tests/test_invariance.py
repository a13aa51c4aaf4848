"""Changes to the data that must leave the interval as it is."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from numpy.testing import assert_allclose

from rkd_nb import rkd, rkd_from_cells

pytestmark = quiet


def draw(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(200, 3000))
    x = [
        rng.uniform(-1, 1, n),
        rng.integers(-25, 26, n) / 25,
        np.linspace(-1, 1, n // 2 * 2),
        np.round(rng.normal(0.2, 0.5, n), 3),
    ][seed % 4]
    return rng, np.sin(2 * x) + np.abs(x) + rng.normal(size=len(x)) * (0.1 + 0.1 * x**2), x


@pytest.mark.parametrize("variance", ["nn_adjusted", "ehw"])
@pytest.mark.parametrize("seed", range(40))
def test_units_order_and_lines(seed, variance):
    rng, y, x = draw(seed)
    L = [3.0, "quartic", "spline", "quadratic", 0.5][seed % 5]
    options = {"variance": variance, "criterion": ["length", "length", "mse"][seed % 3]}
    fit = rkd(y, x, L=L, **options)

    def same(y, x, units=1.0, curvature=1.0, cutoff=0.0):
        other = rkd(y, x, L=L if isinstance(L, str) else L * curvature, cutoff=cutoff, **options)
        assert_allclose(np.array(other.ci) / units, fit.ci, rtol=0, atol=1e-3 * fit.se)

    for a, b in [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6), 10 ** rng.uniform(-6, 6, 2)]:
        same(b * y, a * x, units=b / a, curvature=b / a**2)
    shift, order = 10 ** rng.uniform(0, 4), rng.permutation(len(x))
    same(y, x + shift, cutoff=shift)
    same(y[order], x[order])
    same(y + 1000 - 500 * x, x)


@pytest.mark.parametrize(
    "options",
    [
        {"L": 2},
        {},
        {"L": "spline", "variance": "nn"},
        {"L": "quadratic", "variance": "ehw"},
        {"L": 2, "sigma": 0.2, "criterion": "mse"},
        {"L": 2, "cutoff": 0.1, "window": 0.7, "donut": 0.05, "kink_size": -3},
        {"L": 2, "deriv": 0, "alternative": "less"},
        {"L": 20, "smoothness": 3},
        {"L": 2, "shape": ["concave", "increasing"], "continuous": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("steps", [30, 2000])
def test_cells_match_rows(options, steps):
    rng = np.random.default_rng(steps)
    x = rng.integers(-steps, steps + 1, 5000) / steps
    rows = pd.DataFrame({"x": x, "y": np.sin(x) + 0.2 * rng.normal(size=5000)})
    cells = rows.groupby("x").y.agg(["count", "mean", "std"]).reset_index()
    fit = rkd("y", "x", data=rows, **options)
    other = rkd_from_cells("x", "count", "mean", "std", data=cells, **options)
    assert_allclose(other.ci, fit.ci, rtol=0, atol=1e-3 * fit.se)
    assert (other.n, other.max_leverage) == (fit.n, pytest.approx(fit.max_leverage, rel=1e-3))
    assert other.weights @ cells["mean"] + other.offset == pytest.approx(other.estimate)


def test_a_million_ties_and_the_large_sort():
    rng = np.random.default_rng(0)
    x = rng.integers(-5, 6, 1_000_000) / 5
    y = rng.normal(size=len(x))
    fit = rkd(y, x, L=0.1)
    within = pd.Series(y).groupby(x).transform("var").to_numpy()
    assert fit.se == pytest.approx(np.sqrt(fit.weights**2 @ within))

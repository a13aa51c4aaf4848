"""Simulated samples, and a second way to compute the worst-case bias."""

from math import factorial

import numpy as np
import pytest

quiet = pytest.mark.filterwarnings("ignore::rkd_nb.RKDWarning")
ILLINOIS = {"cutoff": 161 * 26 / 0.48, "window": 5000}


def sample(seed=0, n=1000):
    """A kink of -0.5, curvature -2 and noise 0.1."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, n)
    return -0.5 * np.maximum(x, 0) - x**2 + 0.1 * rng.normal(size=n), x


def half_length(fit):
    return (fit.ci[1] - fit.ci[0]) / 2


def direct_bias(w, x, L):
    """Equation (2) from its definition, with none of the package's code."""
    total = 0.0
    for side in (x < 0, x >= 0):
        d, v = np.abs(x[side & (w != 0)]), w[side & (w != 0)]
        t = np.unique(np.append(0, d))
        bar = np.array([v @ np.maximum(d - at, 0) for at in t])
        a, b = bar[:-1], bar[1:]
        both = np.abs(a) + np.abs(b)
        height = np.where(a * b >= 0, both, (a * a + b * b) / np.where(both > 0, both, 1))
        total += np.diff(t) @ height / 2
    return L * total


def quadrature_bias(w, x, L, smoothness):
    """The same for any smoothness, by the trapezoid rule."""
    total = 0.0
    for side in (x < 0, x >= 0):
        d, v = np.abs(x[side & (w != 0)]), w[side & (w != 0)]
        t = np.linspace(0, d.max(), 20_001)
        bar = np.maximum(d - t[:, None], 0) ** (smoothness - 1) @ v
        total += np.trapezoid(np.abs(bar), t) / factorial(smoothness - 1)
    return L * total


def awkward_design(seed):
    """x, sigma and L. Each side is even, discrete, heaped, skewed, holed, or has far outliers."""
    rng = np.random.default_rng(seed)

    def side():
        n = int(10 ** rng.uniform(0.5, 3.3))
        d = rng.uniform(0, 1, n)
        d = [
            d,
            np.ceil(d * rng.integers(2, 40)) / 10,
            np.where(rng.random(n) < 0.6, np.ceil(d * 10) / 10, d),
            rng.lognormal(0, 2, n),
            d + 10 ** rng.uniform(-2, 1),
            np.append(d, 10 ** rng.uniform(1, 6, 2)),
            d**4,
            rng.choice(d[:2], n),
        ][rng.integers(8)]
        return d if len(np.unique(d)) > 1 else np.append(d, 2 * d[0])

    x = np.concatenate([-side(), side()])
    sigma = np.exp(rng.normal(size=len(x))) if rng.random() < 0.3 else 1.0
    return x, sigma, 10 ** rng.uniform(-2, 3) / np.median(np.abs(x)) ** 2

"""Random combinations of all options, each held to what any linear estimate must satisfy.

CI makes a few draws. `python tests/test_generated.py 1500` makes many, and reports the standard
errors against the truth and the coverage at each draw's worst-case curve.
"""

import sys
import warnings
from dataclasses import dataclass, replace
from math import factorial

import numpy as np
import pandas as pd
import pytest
from helpers import direct_bias, quiet
from numpy.testing import assert_allclose

from rkd_nb import Curvature, InputError, KinkDesign
from rkd_nb.inputs.option_table import OPTIONS, VARIANCES

pytestmark = quiet
BOW, DRIFT = Curvature.bow(0.25, over=1.0), Curvature.drift(10, over=1.0)
LIKE = Curvature.like("y", "x")  # the study itself, so it moves with any change of units
SD, SHOCK = 0.1, 0.07
REFUSAL = "cannot be combined|derived for|none is given|needs smoothness|With a group|too close"
# Each option, with its chance of being drawn and its values. Columns are named by `rows`.
CHOICES = {
    "cutoff": (0.25, [0.1, "cutoff", [-0.4, 0.4]]),
    "kink_size": (0.4, [-2.0, "size", "size"]),
    "treatment": (0.15, ["paid"]),
    "group": (0.2, ["after"]),
    "covariates": (0.3, [["z"], ["z", "sector"]]),
    "absorb": (0.25, ["firm", "person", ["person", "sector"]]),
    "cluster": (0.3, ["firm", ["firm", "town"]]),
    "sample_weights": (0.2, ["weight"]),
    "deriv": (0.25, [0, 0, 2]),
    "other_kinks": (0.1, [0.9]),
    "window": (0.25, [0.8, (0.9, 0.7)]),
    "donut": (0.15, [0.03, (0, 0.05)]),
    "at_cutoff": (0.15, ["left"]),
    "rounded": (0.1, [0.05]),
    "floored": (0.05, [0.05]),
    "L": (0.9, [0.0, 0.3, 2.0, LIKE, DRIFT, BOW, "quartic"]),
    "L_treatment": (0.7, [0.0, 0.5]),
    "L_difference": (0.6, [0.0, 0.2, "auto"]),
    "L_treatment_difference": (0.5, [0.1]),
    "L_by_schedule": (0.3, [False]),
    "smoothness": (0.15, [3]),
    "shape": (0.12, ["concave", {"left": "convex"}, "increasing"]),
    "slope_bounds": (0.04, [(-50, 50)]),
    "continuous": (0.15, [True]),
    "alpha": (0.1, [0.1]),
    "alternative": (0.1, ["greater", "less"]),
    "criterion": (0.2, ["mse", 0.5]),
    "sigma": (0.1, [SD]),
    "variance": (0.2, list(VARIANCES)[1:]),
    "neighbors": (0.1, [3]),
    "skew_correction": (0.07, [True]),
    "solver": (0.01, ["ecos"]),
}
NEEDS = {
    "L_treatment": {"treatment"},
    "L_difference": {"group"},
    "L_treatment_difference": {"treatment", "group"},
}


def rows(rng, n):
    x = {
        0: lambda: rng.uniform(-1, 1, n),
        1: lambda: np.round(rng.uniform(-1, 1, n) * 20) / 20,
        2: lambda: rng.choice(np.linspace(-1, 1, 21), n, p=rng.dirichlet(np.full(21, 8))),
    }[rng.integers(3)]()
    person = np.arange(n) // 3
    return pd.DataFrame(
        {
            "x": np.round(x, 12),
            "cutoff": rng.choice([-0.1, 0.1], n),
            "size": rng.choice([-1.0, 0.5, 2.0], n),
            "after": 1 * (rng.random(n) < rng.choice([0.5, 0.15])),
            "z": rng.normal(size=n) + x,
            "sector": rng.choice(list("abc"), n),
            "person": person,
            "firm": rng.integers(0, 80, n)[person],
            "town": rng.integers(0, 40, n),
            "weight": rng.uniform(0.5, 2, n),
        }
    )


@dataclass
class Draw:
    data: pd.DataFrame
    options: dict

    def fit(self):
        return KinkDesign("y", "x", data=self.data, **self.options).fit()

    def geometry(self):
        """Each row's distance from its cutoff, and the size of its kink."""
        o, x = self.options, self.data.x.to_numpy()
        cutoff, size = (o.get(name, usual) for name, usual in [("cutoff", 0), ("kink_size", 1)])
        if isinstance(cutoff, list):
            nearest = 1 * (x >= 0)
            cutoff, size = np.take(cutoff, nearest), np.take(size, nearest)
        cutoff, size = (
            self.data[v].to_numpy() if isinstance(v, str) else v for v in (cutoff, size)
        )
        d = np.round(x - cutoff + o.get("floored", 0) / 2, 13)
        return np.where((d == 0) & ("at_cutoff" in o), -1e-14, d), size * np.ones(len(x))

    def functions(self, fit):
        """The rows' loading on each unknown function, and its bound."""
        if "group" in self.options:
            return [(1.0, fit.L), (self.data.after.to_numpy() - 0.5, fit.L_difference)]
        if len(each := fit.schedules) == 1:
            return [(1.0, fit.L)]
        size = self.geometry()[1]
        return [(1.0 * (size == row.kink_size), row.L) for row in each.itertuples()]

    def ranges(self):
        """Each side's range of curvature, as a middle and a half-width in units of L."""
        shape = self.options.get("shape")
        words = [shape["left"], None] if isinstance(shape, dict) else [shape, shape]
        return [{"concave": (-0.5, 0.5), "convex": (0.5, 0.5)}.get(w, (0, 1)) for w in words]

    def shocked(self):
        return [self.data[name].to_numpy() for name in np.ravel(self.options.get("cluster", []))]

    def with_outcome(self, rng, curve=0.0):
        """An effect of 1, on top of lines, controls, noise and the given curve."""
        o, data, (d, size) = self.options, self.data, self.geometry()
        deriv = o.get("deriv", 1)
        policy = size * (d >= 0) * d**deriv / factorial(deriv)
        policy = policy * (data.after.to_numpy() if "group" in o else 1)
        paid = policy + 0.02 * rng.normal(size=len(d))
        y = (
            (paid if "treatment" in o else policy)
            + 3 * d
            + 2
            + curve
            + SD * rng.normal(size=len(d))
        )
        y = y + sum(SHOCK * rng.normal(size=codes.max() + 1)[codes] for codes in self.shocked())
        if "covariates" in o:
            y = y + 0.5 * data.z
        for name in np.ravel(o.get("absorb", [])):
            codes = pd.factorize(data[name])[0]
            y = y + rng.normal(size=codes.max() + 1)[codes]
        return replace(self, data=data.assign(y=y, paid=paid))

    def true_sd(self, w):
        shared = sum(np.sum(np.bincount(codes, w) ** 2) for codes in self.shocked())
        own = SD**2 + 0.02**2 * ("treatment" in self.options)
        return np.sqrt(own * (w @ w) + SHOCK**2 * shared)

    def worst_curve(self, fit):
        """The function that biases these weights most, built on a fine grid."""
        order, d = self.options.get("smoothness", 2), self.geometry()[0]
        knots = np.linspace(0, np.abs(d).max(), 1501)
        cells = -np.diff(np.maximum(np.abs(d)[:, None] - knots, 0) ** order) / factorial(order)
        curve, middle = np.zeros(len(d)), np.zeros(len(d))
        for loading, L in self.functions(fit):
            for side, (centre, half) in zip((d < 0, d >= 0), self.ranges()):
                part = cells * (loading * side)[:, None]
                curve += L * half * part @ np.sign(fit.weights @ part)
                middle += L * centre * part.sum(axis=1)
        return curve, middle


def draw(seed):
    """Options that the design accepts. Those that it refuses must be refused with a reason."""
    rng = np.random.default_rng([20, seed])
    while True:
        options = {}
        for name, (chance, values) in CHOICES.items():
            if rng.random() < chance and NEEDS.get(name, set()) <= options.keys():
                options[name] = values[rng.integers(len(values))]
        if isinstance(options.get("cutoff"), list):
            options["kink_size"] = [1.0, -2.0]
        if options.get("deriv") == 2:
            options["smoothness"] = 3
        found = Draw(rows(rng, int(rng.choice([900, 1500]))), options).with_outcome(rng)
        try:
            return found, found.fit(), rng
        except InputError as error:
            with pytest.raises(
                InputError, match=REFUSAL + "|needs at least|second derivative|drift"
            ):
                raise error


def disguised(case, rng, a=1e3, b=-1e-2):
    """The same study shuffled, relabelled, with x times a and y times b."""
    o, data = dict(case.options), case.data.sample(frac=1, random_state=rng)
    b = abs(b) if {"shape", "slope_bounds", "alternative"} & o.keys() else b
    deriv, order = o.get("deriv", 1), o.get("smoothness", 2)
    data = data.assign(
        x=a * data.x, cutoff=a * data.cutoff, y=b * data.y, z=7 * data.z - 3,
        weight=9 * data.weight,
        firm=[f"firm {v}" for v in data.firm], person=-data.person, after=data.after + 2000,
    )  # fmt: skip
    lengths = dict.fromkeys(["cutoff", "window", "donut", "rounded", "floored", "other_kinks"], a)
    bounds = dict.fromkeys(["L", "L_difference"], abs(b) / a**order)
    bounds |= dict.fromkeys(["L_treatment", "L_treatment_difference"], 1 / a**order)
    for name, by in (lengths | bounds | {"sigma": abs(b), "slope_bounds": abs(b) / a}).items():
        if (value := o.get(name)) is BOW:
            o[name] = Curvature.bow(0.25 * abs(b), over=a)
        elif value is DRIFT:
            o[name] = Curvature.drift(10 * a * by, over=a)
        elif value is not None and not isinstance(value, str | Curvature):
            o[name] = type(value)(np.multiply(value, by).tolist())
    return Draw(data, o), b if "treatment" in o else b / a**deriv


def check(seed):
    """Assert the four properties, and return the figures that need many draws to judge."""
    case, fit, rng = draw(seed)
    o, sharp, d = case.options, getattr(fit, "reduced_form", fit), case.geometry()[0]
    w, told = sharp.weights, f"seed {seed}: {o}"
    assert w @ case.data.y + sharp.offset == pytest.approx(sharp.estimate, abs=1e-7), told
    assert "nan" not in fit.summary().replace("(nan, nan)", "") or not fit.confidence_set, told

    curve, middle = case.worst_curve(sharp)
    assert sharp.max_bias * 0.99 - 1e-9 <= w @ curve <= sharp.max_bias * (1 + 1e-6) + 1e-9, told
    if "smoothness" not in o and "shape" not in o:
        exact = sum(direct_bias(w * loading, d, L) for loading, L in case.functions(sharp))
        assert sharp.max_bias == pytest.approx(exact, rel=1e-6), told
    if "increasing" not in str(o) and "slope_bounds" not in o:
        assert w @ middle + sharp.offset == pytest.approx(0, abs=1e-7), told

    ratio = sharp.se / case.true_sd(w)
    if sharp.df > 30 and sharp.max_leverage < 0.05:  # otherwise the estimate is noisy, and says so
        assert 0.6 < ratio < 1.7, told

    other, factor = disguised(case, rng)
    again = other.fit()
    again = getattr(again, "reduced_form", again)
    scale = factor / 1e3 ** o.get("deriv", 1) if "treatment" in o else factor
    ours = np.array([sharp.estimate, sharp.se * np.sign(scale), sharp.max_bias * np.sign(scale)])
    theirs = np.array([again.estimate, again.se, again.max_bias]) / scale
    assert_allclose(theirs, ours, atol=0.02 * (sharp.se + sharp.max_bias), err_msg=told)
    return case, sharp, rng, ratio, rng.choice([-1, 1]) * curve + middle


def test_every_option_is_drawn():
    assert set(CHOICES) == set(OPTIONS) - {"data"}


@pytest.mark.parametrize(
    "seed", [*range(50), 179, 248, 383, 1114, 1125]
)  # the last five once failed
def test_a_random_combination(seed):
    check(seed)


def at_the_worst_curve(seed):
    """Whether a new sample with this draw's worst curve, and the same bounds, is covered."""
    case, sharp, rng, ratio, curve = check(seed)
    bounds = {"L": sharp.L}
    if "group" in case.options:
        bounds["L_difference"] = sharp.L_difference
    elif len(each := sharp.schedules) > 1:
        several = isinstance(case.options.get("cutoff"), list)
        bounds["L"] = each.L.tolist() if several else dict(zip(each.kink_size, each.L))
    fit = Draw(case.data, case.options | bounds).with_outcome(rng, curve).fit()
    covered = any(low <= 1 <= high for low, high in fit.confidence_set)
    return {"covered": covered, "level": 1 - fit.alpha, "ratio": ratio, **case.options}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = []
    for seed in range(*map(int, sys.argv[1:])):
        try:
            found.append(at_the_worst_curve(seed))
        except Exception as error:
            print(f"FAILED {seed}: {error!r:.700}", flush=True)
    results = pd.DataFrame(found).query("level == 0.95")
    sets = {"all": results} | {
        k: results[results[k].notna()] for k in CHOICES if k in results and k != "alpha"
    }
    for name, part in sets.items():
        share, count = part.covered.mean(), max(len(part), 1)
        error = np.sqrt(share * (1 - share) / count)
        print(f"{name:24}{count:6} draws  covers {share:.1%} ({100 * error:.1f})  ", end="")
        print(f"se / truth {part.ratio.mean():.2f}")

"""The lectures' plain functions against the library, on designs that the lectures do not show."""

import ast
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from rkd_nb import course, rkd

PACKAGE = Path(course.__file__).parents[1]
RNG = np.random.default_rng(0)
DESIGNS = {
    "random": RNG.uniform(-1, 1, 500),
    "ties": RNG.integers(-8, 9, 500) / 8,
    "hole": np.append(RNG.uniform(-1, -0.2, 150), RNG.uniform(0.1, 1, 350)),
}


def imported(path):
    """The parts of the package that a module imports from."""
    home = ["rkd_nb", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            start = home[: len(home) + 1 - level] if level else []
            for alias in node.names:
                parts = ".".join(filter(None, [*start, module, alias.name])).split(".")
                if parts[0] == "rkd_nb":
                    yield ".".join(parts[1:2])


def test_the_course_stands_apart():
    for path in PACKAGE.glob("*/*.py"):
        parts = set(imported(path))
        assert parts <= {"course"} if path.parent.name == "course" else "course" not in parts, path


def test_every_function_of_a_lecture_is_offered():
    modules = [path.stem for path in (PACKAGE / "course").glob("[a-z]*.py")]
    names = {name for m in modules for name in import_module(f"rkd_nb.course.{m}").__all__}
    assert names - {"Array", "Interval"} == set(course.__all__)


@pytest.mark.parametrize("x", DESIGNS.values(), ids=DESIGNS)
def test_same_bias_variance_and_length(x):
    y = course.true_mean(x) + 0.1 * (1 + x**2) * np.random.default_rng(1).normal(size=len(x))
    fit = rkd(y, x, L=2)
    e = course.residuals(x, y)
    assert_allclose(course.worst_case_bias(x, fit.weights, 2), fit.max_bias, rtol=1e-4)
    assert_allclose(course.honest_interval(x, y, fit.weights, 2, e), fit.ci, atol=1e-4)

    w = course.shortest_weights(x, 2, 0.1)
    ours, best = course.honest_interval(x, y, w, 2, 0.1), rkd(y, x, L=2, sigma=0.1).ci
    assert_allclose(np.ptp(ours), np.ptp(best), rtol=0.005)


def test_a_flat_side_moves_one_end_by_the_closed_form():
    x = np.linspace(-1, 1, 2000)
    w = course.local_linear_weights(x, 0.25)
    side = w[x > 0]
    limit = side @ x[x > 0] ** 2 + norm.isf(0.0125) * 0.1 * np.linalg.norm(side)
    usual = course.honest_interval(x, 0 * x, w, 2, 0.1, alpha=0.025)[1]
    flat_left = course.increasing_interval(x, 3 * np.maximum(x, 0), w, 2, 0.1)
    flat_right = course.increasing_interval(x, 3 * np.minimum(x, 0), w, 2, 0.1)
    assert_allclose(flat_left, (3 - usual, 3 + limit), rtol=1e-5)
    assert_allclose(flat_right, (-3 - limit, -3 + usual), rtol=1e-5)


@pytest.mark.parametrize("L", [0.001, 0.002, 50])
def test_the_grid_program_solves_far_from_the_running_example(L):
    x = course.simulate()[0]
    fit = rkd(0 * x, x, L=L, sigma=0.1, criterion="mse")
    found = course.primal_value(x, course.optimal_weights(x, L, 0.1), L, 0.1)
    assert found == pytest.approx(fit.se**2 + fit.max_bias**2, rel=0.02)

"""The test for excess mass at the cutoff, and the slope test on a narrow hump."""

import pickle

import numpy as np
import pytest
from helpers import quiet
from numpy.testing import assert_allclose

from rkd_nb import InputError, KinkDesign, RKDWarning, validity
from rkd_nb.study.simulations.checks import bunching_study, density_study

ROW = "Excess mass (bunching)"


def checks(x, **options):
    y = np.random.default_rng(1).normal(size=len(x))
    return validity(y, x, L=1, placebo_cutoffs=[], **options)


def bunching(x, **options):
    return checks(x, **options).results[ROW]


def normal(n=10_000, piled=0):
    x = np.random.default_rng(0).normal(size=n)
    x[:piled] *= 0.005
    return x


@quiet
@pytest.mark.parametrize("seed", range(3))
def test_rows_that_moved_onto_the_cutoff_are_found(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=20_000)
    moved = (x > 0) & (x < 0.5) & (rng.random(len(x)) < 0.5)
    x[moved] = rng.normal(0, 0.01, moved.sum())
    found = bunching(x)
    assert found.p_value < 1e-6 and found.ci[0] < moved.mean() < found.ci[1]


@quiet
def test_the_figures_are_those_of_a_count():
    x, weight = normal(piled=200), np.random.default_rng(2).uniform(1, 3, 10_000)
    found = bunching(x, sample_weights=weight, L_density=0.4)
    h, share = found.bandwidth, weight / weight.sum()
    sign = 1.5 * (np.abs(x) < h) - 0.5 * (np.abs(x) < 3 * h)
    assert_allclose(found.estimate, share @ sign)
    assert_allclose(found.se, np.linalg.norm(share * (sign - found.estimate)))
    assert_allclose(found.max_bias, 0.4 * (2 * h) ** 3 / 2)


@quiet
def test_weights_that_undo_a_pile_leave_none():
    x = normal()
    x = np.append(x, x[np.abs(x) < 0.02])
    assert bunching(x).p_value < 0.001
    assert bunching(x, sample_weights=np.where(np.abs(x) < 0.02, 0.5, 1)).p_value > 0.05


@quiet
def test_copies_within_a_cluster_add_no_precision():
    x = normal(5000, piled=200)
    once, twice = bunching(x), bunching(np.tile(x, 2), cluster=np.tile(np.arange(5000), 2))
    assert_allclose([twice.estimate, twice.se], [once.estimate, once.se], rtol=1e-3)


@quiet
@pytest.mark.parametrize("offset", [0, 0.3, 0.5, 0.9])
@pytest.mark.parametrize("step", [1, 0.1])
def test_a_flat_lattice_has_no_excess_wherever_the_cutoff_lies(offset, step):
    x = step * np.arange(-60, 61).repeat(50)
    assert_allclose(bunching(x, cutoff=step * offset).estimate, 0, atol=1e-12)


@quiet
@pytest.mark.parametrize(
    "name, record, cutoff", [("rounded", np.round, 0), ("floored", np.floor, 0.5)]
)
def test_a_pile_in_the_step_that_the_fit_leaves_out(name, record, cutoff):
    x = record(20 * normal(piled=300) + cutoff)
    found = bunching(x, cutoff=cutoff, **{name: 1})
    assert 0 < found.ci[0] < 0.03 < found.ci[1] and found.n == len(x) and found.centre == 0


@quiet
def test_each_row_is_measured_from_its_own_cutoff():
    x, cutoff = normal(piled=200), np.arange(10_000) % 7 * 1.3
    assert_allclose(bunching(x + cutoff, cutoff=cutoff).ci, bunching(x).ci, rtol=1e-6)


@quiet
def test_a_heap_like_all_others_is_no_bunching():
    x = normal(20_000)
    x[:2000] = np.round(2 * x[:2000]) / 2
    found = bunching(x)
    assert found.estimate > 5 * found.se and found.p_value > 0.05 and "heaped" in found.method


@quiet
def test_each_group_is_tested_too():
    x = normal(piled=200)
    design = KinkDesign(np.sin(1e4 * x), x, group=np.arange(len(x)) < 5000)
    p = design.validity(placebo_cutoffs=[]).to_frame().p_value.filter(like="bunching")
    assert (p < 0.05).tolist() == [True, False, True]


def test_a_donut_leaves_the_row_empty_and_says_why():
    with pytest.warns(RKDWarning, match="donut leaves out the rows"):
        found = checks(normal(), donut=0.05)
    assert np.isnan(found.to_frame().p_value[ROW]) and found.plot().axes


@quiet
def test_the_row_shows_in_every_form():
    found = pickle.loads(pickle.dumps(checks(normal(piled=200))))
    fit = found.results[ROW]
    for text in (str(found), found.to_latex(), found.holm().journal().to_latex()):
        assert ROW in text and f"{fit.bandwidth:.3g}" in text
    assert "excess share" in fit.summary()
    assert found.to_frame().loc[ROW, ["max_bias", "L", "n"]].tolist() == [
        fit.max_bias,
        fit.L,
        fit.n,
    ]
    bars = found.plot(panels=ROW).axes[0].patches
    assert_allclose(
        bars[3].get_height() - (bars[2].get_height() + bars[4].get_height()) / 2, fit.estimate
    )
    with pytest.raises(InputError, match="no elasticity"):
        fit.elasticity(1)


@pytest.mark.parametrize("name", ["t(2)", "ages, heaped at 5", "a cutoff for each row"])
def test_size(name):
    found = bunching_study(name, 5000, 100, np.random.default_rng(0))[0]
    assert found["auto"] <= 0.05 + 2 * 0.022


def test_a_narrow_hump_is_no_kink():
    found = density_study("narrow bump on a flat base", 10_000, 40, np.random.default_rng(0))[0]
    assert max(found["quartic"], found["auto"]) <= 0.05 + 2 * 0.035 < found["unguarded"]

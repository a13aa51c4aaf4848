"""The running variable and the labels, as real files hold them."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from numpy.testing import assert_allclose

from rkd_nb import RKDWarning, by_group, local_linear, plan, rkd, rkd_from_cells, sensitivity

pytestmark = quiet
TENTHS = np.repeat(np.round(np.arange(0, 1.41, 0.1), 1), 60)


def stepped(x, cutoff):
    noise = 0.1 * np.random.default_rng(0).normal(size=len(x))
    return 1.0 * (x >= cutoff) + np.maximum(x - cutoff, 0) + noise


@pytest.mark.parametrize("kind", ["float32", "Float32", "float32[pyarrow]", "float16", "category"])
@pytest.mark.parametrize("cutoff", [0.3, 0.7])  # in 32 bits, one rounds up and the other down
@pytest.mark.parametrize("options", [{}, {"window": (0.2, 0.4), "donut": (0.1, 0)}])
def test_narrow_floats_give_the_same_interval(kind, cutoff, options):
    y, narrow = stepped(TENTHS, cutoff), pd.Series(TENTHS.astype("float32")).astype(kind)
    if kind == "float16":  # four digits do not always recover the decimal, so only the rows agree
        fits = [rkd(y, x, cutoff=cutoff, L=0.5, **options) for x in (TENTHS, narrow)]
        assert fits[0].n == fits[1].n and abs(fits[0].estimate - fits[1].estimate) < 0.01
        return
    right = rkd(y, TENTHS, cutoff=cutoff, L=0.5, **options)
    assert right.n == (60 * 7 if options else len(y))
    cutoffs = np.full(len(y), cutoff)
    for x, c in [(narrow, cutoff), (narrow, cutoffs), (TENTHS, np.float32(cutoff))]:
        assert_allclose(rkd(y, x, cutoff=c, L=0.5, **options).ci, right.ci, rtol=1e-6)
    assert_allclose(
        rkd(y, TENTHS, cutoff=cutoffs.astype("f4"), L=0.5, **options).ci, right.ci, 1e-6
    )


def test_a_float32_cutoff_that_is_no_short_decimal():
    x = np.repeat(np.arange(15) / 7, 60)
    for step in range(3, 12):
        fits = [rkd(stepped(x, step / 7), v, cutoff=step / 7, L=0.5) for v in (x, x.astype("f4"))]
        assert_allclose(fits[1].ci, fits[0].ci, atol=0.01 * fits[0].se)


def test_a_uniform_kernel_includes_its_edge():
    y = stepped(TENTHS, 0.7)
    fit = local_linear(y, TENTHS, cutoff=0.7, L=1, bandwidth=0.3, kernel="uniform")
    assert set(TENTHS[fit.weights != 0]) >= {0.4, 1.0}


@pytest.mark.parametrize(
    "x, cutoff",
    [(TENTHS, 0.1 + 0.2), (TENTHS.astype("f4").astype(float), 0.7), (TENTHS - (0.1 + 0.2), 0)],
)
def test_a_mass_point_just_below_the_cutoff_warns(x, cutoff):
    with pytest.warns(RKDWarning, match="60 rows lie a rounding error"):
        rkd(stepped(x, cutoff), x, cutoff=cutoff, L=1)


def test_large_offsets_are_no_rounding_error():
    seconds = 1.7e9 + np.repeat(np.arange(-50.0, 50), 5)
    assert not rkd(stepped(seconds, 1.7e9), seconds, cutoff=1.7e9, L=0).warnings


@pytest.mark.parametrize("how, cutoff", [("rounded", 0), ("floored", 0.04), ("floored", 0)])
def test_binned_x_covers(how, cutoff):
    """With no noise in the bins' means, the error must lie within the worst-case bias."""
    x = (np.arange(-9500, 9500) + 0.5) / 10_000
    x = x[np.abs(x) < 0.9] if how == "floored" else x
    seen = np.round(x, 1) if how == "rounded" else np.floor(10 * x) / 10
    mu = 50 * np.maximum(x - cutoff, 0) - (x - cutoff) ** 2 / 2
    fit = rkd(mu, seen, cutoff=cutoff, L=1, sigma=0.1, **{how: 0.1})
    assert abs(fit.estimate - 50) <= fit.max_bias * (1 + 1e-6)
    assert fit.n == len(x) - 1000 * (how == "rounded" or cutoff != 0)
    assert f"x is {how} to steps of 0.1" in fit.summary()
    if fit.n < len(x):
        naive = rkd(mu, seen, cutoff=cutoff, L=1, sigma=0.1)
        assert not naive.ci[0] < 50 < naive.ci[1] and "x is taken as exact" in naive.summary()


def test_every_entry_point_takes_floored():
    rng = np.random.default_rng(1)
    age = rng.uniform(50, 75, 4000)
    y, years = np.maximum(age - 62.4, 0) + rng.normal(size=4000), np.floor(age)
    design, others = {"cutoff": 62.4, "L": 0.02}, years != 62
    right = rkd(y[others], years[others] + 0.5, **design)
    design["floored"] = 1
    cells = pd.Series(y).groupby(years).agg(["count", "mean", "std"]).reset_index()
    assert_allclose(rkd(y, years, **design).ci, right.ci)
    assert_allclose(
        rkd_from_cells("index", "count", "mean", "std", data=cells, **design).ci, right.ci
    )
    assert_allclose(sensitivity(y, years, **design).sets[0][0], right.ci)
    assert_allclose(by_group(y, years, by=np.ones(4000), **design).results[1].ci, right.ci)
    assert local_linear(y, years, **design).n == right.n
    known = rkd(y, years, sigma=1, **design)
    assert_allclose(plan(years, sigma=1, **design).std_error, known.se)
    with pytest.warns(RKDWarning, match="does not move in steps"):
        rkd(y, age, **design)
    with pytest.raises(ValueError, match="rounded and floored"):
        rkd(y, years, rounded=1, **design)


def test_fine_or_untied_x_earns_no_note():
    rng = np.random.default_rng(2)
    for x in (rng.uniform(-1, 1, 3000), np.linspace(-1, 1, 100), rng.integers(-2000, 2000, 30_000)):
        assert "taken as exact" not in rkd(rng.normal(size=len(x)), x, L=0).summary()


@pytest.mark.parametrize("form", ["naive", "zoned", "date", "period", "column"])
def test_dates_count_in_days(form):
    days = np.arange(-200, 200)
    y, dates = (
        stepped(days / 100, 0),
        pd.Series(pd.Timestamp("2020-03-01") + pd.to_timedelta(days, "D")),
    )
    x, cutoff = {
        "naive": (dates, "2020-03-01"),
        "zoned": (dates.dt.tz_localize("Europe/Stockholm"), pd.Timestamp("2020-02-29 23:00Z")),
        "date": (dates.dt.date, dates[200].date()),
        "period": (dates.dt.to_period("D"), np.datetime64("2020-03-01")),
        "column": (dates, pd.Series([dates[200]] * 400)),
    }[form]
    fit = rkd(y, x, cutoff=cutoff, L=1e-4, window=150)
    assert_allclose(fit.ci, rkd(y, days, L=1e-4, window=150).ci)
    assert "days from" in fit.summary()
    with pytest.raises(ValueError, match="Give cutoff as a date"):
        rkd(y, x, cutoff="03/01/2020", L=1)


@pytest.fixture
def rows():
    rng = np.random.default_rng(3)
    firms = [f"f{i % 99}" for i in range(2000)]
    return pd.DataFrame({"y": rng.normal(size=2000), "x": rng.uniform(-1, 1, 2000), "firm": firms})


@pytest.mark.parametrize("argument", ["cluster", "covariates"])
@pytest.mark.parametrize("kind", [object, "category"])
def test_blank_labels_are_missing(rows, argument, kind):
    rows["firm"] = rows.firm.where(rows.index % 2 == 1, ["", "", " ", " "] * 500).astype(kind)
    with pytest.warns(RKDWarning, match="Dropped 1,000 of 2,000"):
        fit = rkd("y", "x", data=rows, L=1, **{argument: "firm"})
    assert_allclose(fit.ci, rkd("y", "x", data=rows[1::2], L=1, **{argument: "firm"}).ci)


@pytest.mark.parametrize("argument", ["cluster", "covariates"])
@pytest.mark.parametrize(
    "label, message",
    [("NA", "kept as a real label"), ("F1", "differ only"), (" f́1", "differ only")],
)
def test_doubtful_labels_stay_and_warn(rows, argument, label, message):
    rows.loc[:50, "firm"] = label
    with pytest.warns(RKDWarning, match=message):
        assert rkd("y", "x", data=rows, L=1, **{argument: "firm"}).n == 2000


def test_identifiers_that_floats_cannot_hold_warn(rows):
    ids = 2**24 + np.arange(2000) % 200
    assert not rkd("y", "x", data=rows, L=1, cluster=ids.astype(float)).warnings
    for column in (ids.astype("float32"), ids + 2.0**53):
        with pytest.warns(RKDWarning, match="may have merged"):
            rkd("y", "x", data=rows, L=1, cluster=column)


def test_labelled_codes_warn_and_labelled_quantities_do_not(rows):
    rows["region"], rows["age"], rows["male"] = rows.index % 5, rows.index % 60, rows.index % 2
    rows.attrs["value_labels"] = {
        "region": dict(enumerate("NSEWC")),
        "age": {0: "under one", 58: "refused", 59: "unknown"},
        "male": {0: "no", 1: "yes", 9: "unknown"},
    }
    with pytest.warns(RKDWarning, match="'region' holds the codes of 5.*category"):
        rkd("y", "x", data=rows, L=1, covariates=["region"])
    fit = rkd("y", "x", data=rows, L=1, covariates=["age", "male"], shape="increasing")
    assert not fit.warnings and " ".join(fit.summary().split()).count("net of age and male,") == 2


def test_dates_as_a_covariate_are_categories(rows):
    month = pd.to_datetime("2020-01-01") + pd.to_timedelta(rows.index % 4 * 31, "D")
    fits = [rkd("y", "x", data=rows, L=1, covariates={"m": m}) for m in (month, month.astype(str))]
    assert_allclose(fits[0].ci, fits[1].ci)

"""The binned scatter, and the options that all figures share."""

from io import BytesIO

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from helpers import quiet, sample
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from rkd_nb import InputError, KinkDesign, kink_plot, rkd, sensitivity, table, validity

pytestmark = quiet
Y, X = sample(0, 1500)
RNG = np.random.default_rng(1)
DATA = pd.DataFrame({"y": Y, "x": X + 5, "t": np.abs(X) + 0.1 * RNG.normal(size=1500)})
DATA = DATA.assign(firm=RNG.integers(0, 40, 1500), w=RNG.uniform(1, 5, 1500))
DATA.attrs["variable_labels"] = {"y": "Pay in $, net of $_tax", "x": "Firm size", "t": "Grant"}
DESIGN = {"data": DATA, "cutoff": 5}
MAKERS = {
    "sharp": lambda: rkd("y", "x", L=2, **DESIGN),
    "fuzzy": lambda: rkd("y", "x", L=2, treatment="t", L_treatment=0, **DESIGN),
    "sensitivity": lambda: sensitivity("y", "x", L=[0.5, 2, 8], **DESIGN),
    "validity": lambda: validity("y", "x", L=2, predetermined="t", **DESIGN),
    "table": lambda: table({"a": rkd("y", "x", L=2, **DESIGN)}),
    "scatter": lambda: kink_plot("y", "x", treatment="t", fit=1, **DESIGN),
}


@pytest.fixture(scope="module", params=MAKERS)
def found(request):
    return MAKERS[request.param]()


def words(fig):
    return " ".join(t.get_text() for t in fig.findobj(mpl.text.Text)).replace("\n", " ")


def covers_a_panel(fig):
    FigureCanvasAgg(fig).draw()
    legends = [*fig.legends, *filter(None, (ax.get_legend() for ax in fig.axes))]
    boxes = [legend.get_window_extent().padded(-1) for legend in legends]
    assert all(box.x0 > 0 and box.x1 < fig.bbox.x1 for box in boxes)
    return any(box.overlaps(ax.bbox) for box in boxes for ax in fig.axes)


def test_variable_labels_name_the_axes_and_legends_cover_nothing(found):
    fig = found.plot()
    assert r"Pay in \$, net" in words(fig) and not covers_a_panel(fig)
    renamed = words(found.plot(labels={"y": "Wage"}, title="Figure 1"))
    assert "Wage" in renamed and "Pay" not in renamed and "Figure 1" in renamed


def test_drawing_on_given_axes(found):
    fig = Figure(figsize=(9, 4), layout="constrained")
    spare, ax = fig.subplots(1, 2)
    assert found.plot(ax=ax, title="T", xlabel="across", ylabel="up") is fig
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("T", "across", "up")
    assert ax.has_data() and not spare.has_data() and fig.axes == [spare, ax]
    assert not fig.get_suptitle() and not covers_a_panel(fig)


def test_panels_and_bins():
    fit = MAKERS["fuzzy"]()
    fig = fit.plot(panels=["treatment", "p_values", "outcome"], bins=4, xlabel="Size")
    assert [ax.get_xlabel() == "Size" for ax in fig.axes] == [True, False, True]
    assert fig.axes[0].get_ylabel() == "Grant" and len(fig.axes[0].lines[0].get_xdata()) == 4
    assert not fit.plot(legend=False).legends
    density = MAKERS["validity"]().plot(panels="density", bins=7).axes[0]
    assert len(density.patches) == 14
    area = sum(bar.get_width() * bar.get_height() for bar in density.patches)
    assert area == pytest.approx(0.98, abs=0.02)


@pytest.mark.parametrize(
    "style, message",
    [
        ({"panels": "weight"}, "Did you mean 'weights'"),
        ({"panels": []}, "panels"),
        ({"titel": "a"}, "Did you mean 'title'"),
        ({"bins": 0}, "bins=0"),
        ({"ax": "left"}, "ax="),
        ({"ax": Figure().subplots(3)}, "3 axes"),
        ({"labels": ["a"]}, "labels="),
        ({"ylabel": ["a"]}, "ylabel"),
        ({"figsize": 3}, "figsize"),
    ],
)
def test_bad_style_is_named(style, message):
    with pytest.raises(InputError, match=message):
        MAKERS["sharp"]().plot(**style)


def test_pdfs_embed_truetype_and_leave_the_settings_alone():
    fig, alone, paged = MAKERS["sharp"]().plot(panels="weights"), BytesIO(), BytesIO()
    fig.savefig(alone, format="pdf")
    assert b"/FontFile2" in alone.getvalue() and b"/Type3" not in alone.getvalue()
    assert mpl.rcParams["pdf.fonttype"] == 3
    with mpl.rc_context({"pdf.compression": 0}), PdfPages(paged) as pages:
        pages.savefig(fig)
    assert b"/Type3" in paged.getvalue() and b"\x00F\x00i" not in paged.getvalue()  # one encoding


def test_validity_bars_are_the_intervals_in_standard_errors():
    checks = MAKERS["validity"]()
    lines = checks.plot(panels="checks").axes[0].lines
    bars = [line.get_xdata() for line in lines if line.get_label() == "95% interval"]
    assert_allclose(bars, [np.divide(fit.ci, fit.se) for fit in checks.results.values()])


def test_bin_means_match_pandas():
    means = kink_plot("y", "x", width=0.25, treatment="t", alpha=0.1, **DESIGN).to_frame()
    groups = DATA.groupby(np.floor(X / 0.25))
    assert_allclose(means[["x", "mean", "treatment_mean"]], groups[["x", "y", "t"]].mean())
    limits = stats.t.interval(0.9, groups.size() - 1, groups.y.mean(), groups.y.sem())
    assert_allclose([means.conf_low, means.conf_high], limits)


def test_weighted_and_clustered_means():
    options = {"sample_weights": "w", "cluster": "firm", "bins": 1}
    right = kink_plot("y", "x", **options, **DESIGN).to_frame().iloc[1]
    rows = DATA[X >= 0]
    mean = np.average(rows.y, weights=rows.w)
    sums = (rows.w * (rows.y - mean)).groupby(rows.firm).sum() / rows.w.sum()
    assert_allclose([right["mean"], right.std_error], [mean, np.sqrt(sums @ sums * 40 / 39)])


def test_spacing():
    x = RNG.lognormal(size=1000)
    x -= np.median(x)
    by_rows = kink_plot(x, x, bins=(5, 10), spacing="quantile").to_frame()
    assert list(by_rows.n) == [100] * 5 + [50] * 10
    even = kink_plot(X, X, bins=4).to_frame()
    assert list(even.n[4:]) == list(np.histogram(X, np.linspace(0, X.max(), 5))[0])
    tenths = np.repeat(np.arange(-9, 10) / 10, 3)
    for bins in ({"width": 0.1}, {}, {"spacing": "quantile"}):
        assert list(kink_plot(tenths, tenths, **bins).to_frame().n) == [3] * 19


@pytest.mark.parametrize("degree", [1, 3])
def test_fitted_lines_are_least_squares(degree):
    ax = kink_plot("y", "x", fit=degree, sample_weights="w", **DESIGN).axes[0]
    for line, rows in zip(ax.lines[1:3], (DATA[X < 0], DATA[X >= 0])):
        curve = np.polynomial.Polynomial.fit(rows.x, rows.y, degree, w=np.sqrt(rows.w))
        assert_allclose(line.get_ydata(), curve(line.get_xdata()), atol=1e-9)
    left, right = kink_plot(Y + (X > 0), X, fit=degree, continuous=True).axes[0].lines[1:3]
    assert left.get_ydata()[0] == pytest.approx(right.get_ydata()[0])


@pytest.mark.parametrize(
    "options",
    [{"bins": 2.5}, {"width": 0}, {"width": 1, "bins": 3}, {"spacing": "log"}, {"fit": "line"}],
)
def test_bad_bins_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        kink_plot(Y, X, **options)


def grey(ax):
    return next(line.get_xydata() for line in ax.lines if line.get_label() == "Left out")


@pytest.mark.parametrize("controls", [{}, {"covariates": np.cos(50 * X)}, {"absorb": DATA.firm}])
def test_rows_that_are_left_out_are_grey_and_stay_out_of_the_frame(controls):
    y = 3 + 2 * X + (np.cos(50 * X) if "covariates" in controls else 0)
    found = kink_plot(y, X, window=0.6, donut=0.1, bins=10, **controls)
    x, means = grey(found.axes[0]).T
    assert (abs(x) < 0.1).any() and (x > 0.6).any() and (x < -0.6).any() and max(abs(x)) < 0.9
    assert not ((abs(x) >= 0.1) & (abs(x) <= 0.6)).any()
    assert_allclose(means, 3 + 2 * x, atol=0.05 if controls else 1e-9)
    assert found.to_frame().n.sum() == ((abs(X) >= 0.1) & (abs(X) <= 0.6)).sum()


def test_two_groups_and_their_gap_match_a_regression():
    from statsmodels.formula.api import ols

    data = DATA.assign(x=X, g=np.arange(len(X)) // 40 % 2)
    found = KinkDesign("y", "x", data=data, group="g", treatment="t").plot(bins=1, fit=1)
    right, rows = found.to_frame().query("side == 'right'").set_index("group"), data[X >= 0]
    fit = ols("y ~ g", rows).fit(cov_type="HC2")
    assert_allclose(right["mean"], [*rows.groupby("g").y.mean(), fit.params.g])
    assert_allclose(right.std_error["gap"], fit.bse.g)
    assert [ax.get_ylabel() for ax in found.axes[2:]] == ["Grant", "Gap in Grant"]
    line, slopes = found.axes[1].lines[2], ols("y ~ g * x", rows).fit().params
    assert_allclose(line.get_ydata(), slopes.g + slopes["g:x"] * line.get_xdata())


def test_a_gap_within_persons_loses_their_effects():
    x, person, after = np.tile(X, 2), np.tile(np.arange(len(X)), 2), np.repeat([0, 1], len(X))
    y = np.cos(person) + after * np.maximum(x, 0) + 0.01 * np.cos(np.arange(len(x)) ** 2)
    design = KinkDesign(y, x, group=after, absorb=person, cluster=person, window=0.7)
    gap = design.plot(bins=5).to_frame().query("group == 'gap'")
    assert_allclose(gap["mean"], gap.x.clip(0), atol=0.005)
    changes = pd.Series(y[after == 1] - y[after == 0])
    paired = [changes[(X >= low) & (X <= high)].sem() for low, high in zip(gap.x_min, gap.x_max)]
    assert_allclose(gap.std_error, paired)


def test_opposite_kinks_do_not_cancel():
    size = np.resize([2.0, -2.0, 0.0, 0.5], len(X))
    y = size * (7 + X + 3 * np.maximum(X, 0))
    for found in (
        KinkDesign(y, X, kink_size=size, window=0.7).plot(),
        kink_plot(y, X, kink_size=size),
    ):
        means = found.to_frame()
        assert_allclose(means["mean"], 3 * means.x.clip(0), atol=1e-9)
    one_way = kink_plot(y, X, kink_size=1 + abs(size)).to_frame()
    pd.testing.assert_frame_equal(one_way, kink_plot(y, X).to_frame())


def test_one_wild_row_does_not_set_the_scale_of_a_forest_plot():
    fits = {L: rkd("y", "x", L=L, **DESIGN) for L in (1, 2, 3)}
    ax = table(fits | {"wild": rkd(1e4 * Y, X, L=2e4)}).plot().axes[0]
    assert ax.get_xlim() == table(fits).plot().axes[0].get_xlim()
    assert ax.get_yticklabels()[-1].get_text() == "wild (off the scale)"


def test_the_sets_near_the_breakdown_value_can_be_read():
    x = np.linspace(-1, 1, 400)
    curve = sensitivity(np.abs(x), x, L=np.geomspace(1, 1e4, 17), sigma=0.1)
    ax, rows = curve.plot().axes[0], curve.to_frame()
    near = rows[rows.L >= curve.breakdown].iloc[0]
    assert 0.2 < (near.conf_high - near.conf_low) / np.ptp(ax.get_ylim()) < 1

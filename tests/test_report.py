"""The report: what it holds, what it survives, and the files that it writes."""

import pickle
import re
import subprocess
import sys
from html import unescape

import numpy as np
import pandas as pd
import pytest
from conftest import real_file
from matplotlib.text import Text
from test_design import DATA as STUDY
from test_design import KINDS
from typesetting import AWKWARD, compile_latex

from rkd_nb import Curvature, InputError, KinkDesign, RKDWarning, datasets, read_table, rkd
from rkd_nb.checks.comparison import compare
from rkd_nb.fitting.model import Model
from rkd_nb.functions import report
from rkd_nb.reports import check_sections as report_checks
from rkd_nb.reports.appendix import SECTIONS
from rkd_nb.reports.document import Plate
from rkd_nb.tables.sheets import Sheet

pytestmark = pytest.mark.filterwarnings("ignore::rkd_nb.RKDWarning")
rng = np.random.default_rng(0)
X, Z = rng.uniform(-1, 1, 1000), rng.normal(size=(3, 1000))
DATA = pd.DataFrame({"x": X, "y": 5 + np.abs(X) + 0.1 * Z[0] + 0.1 * Z[1], "z": Z[1], "w": Z[2]})


def only(*names, y="y", x="x", data=DATA, **options):
    omit = [name for name in SECTIONS if name not in names]
    return report(y, x, data=data, omit=omit, **{"progress": False} | options)


def rows(found):
    "The rows of the report's first table, by heading."
    sheet = next(b for s in found._sections for b in s.blocks if isinstance(b, Sheet))
    return {row[0]: row[1:] for row in sheet.rows}


def code(found):
    return found._sections[-1].blocks[-1].text


def words(found):
    return unescape(re.sub(r"<[^>]*>", "", found.to_html()))


def test_the_estimate_is_that_of_rkd_with_the_auto_rule():
    found = only("estimate", elasticity=(10, 5), covariates=["z"])
    fit = rkd("y", "x", data=DATA, covariates=["z"], L="auto")
    assert found.fit.ci == fit.ci and rows(found)["Source of L"] == ("auto rule",) * 2
    shown = [float(cell) for cell in rows(found)["Estimate"]]
    assert shown == pytest.approx([fit.estimate, 2 * fit.estimate], abs=0.01)


def test_the_sample_section_counts_every_step(capsys):
    data = DATA.assign(y=DATA.y.where(DATA.index >= 7))
    data.attrs = {"steps": ("Kept the adults.",), "variable_labels": {"y": "Weeks"}}
    found = only("sample", data=data, window=0.5, L=1, progress=True)
    used = data.dropna().query("abs(x) <= 0.5")
    counts = [(used.x < 0).sum(), (used.x >= 0).sum(), len(used)]
    assert rows(found)["Observations"] == tuple(map(str, counts))
    assert float(rows(found)["Mean of Weeks"][2]) == pytest.approx(used.y.mean(), abs=0.005)
    for part in ("Kept the adults.", "Dropped 7 of 1,000", "within 0.5 of the cutoff"):
        assert part in words(found)
    assert "The sample" in capsys.readouterr().err


def test_each_window_has_the_estimate_of_rkd():
    label, cells = list(rows(only("window", L=1, window=(0.3, 1))).items())[1]
    fit = rkd("y", "x", data=DATA, L=1, window=(0.3, float(label.split()[1])))
    assert float(cells[0]) == pytest.approx(fit.estimate, abs=0.006) and cells[-1] == f"{fit.n}"


def test_the_index_finds_a_kink_that_runs_through_the_covariates():
    z = 0.1 * Z[1] - np.maximum(X, 0)
    data = DATA.assign(
        z=z, y=np.abs(X) + 4 * z + 0.1 * Z[0], town=[f"t{i % 30}" for i in range(1000)]
    )
    found = only("checks", data=data, predetermined=["z", "w", "town"], L=1, L_predetermined=0)
    assert float(rows(found)["Kink in the predicted outcome"][0]) == pytest.approx(-4, abs=0.3)
    assert "Kink in w" in rows(found) and "'town' has too many levels" in words(found)


def replay(reports, folder):
    "Run each report's code as printed, in one fresh process, and compare what it writes."
    for i, found in enumerate(reports):
        found.save_data(folder / str(i))
        (folder / str(i) / "code.py").write_text(code(found), encoding="utf-8")
    each = f"for i in range({len(reports)}): os.chdir(f'../{{i}}'); runpy.run_path('code.py')"
    command = [sys.executable, "-Wignore", "-Pc", f"import os, runpy\n{each}"]
    done = subprocess.run(command, cwd=folder / "0", capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2000:]
    for i, found in enumerate(reports):
        assert (folder / str(i) / "reproduced.html").read_text(encoding="utf-8") == found.to_html()


BRIEF = {
    "omit": [name for name in SECTIONS if name not in ("sample", "effects", "reproduce")],
    "progress": False,
}


@pytest.mark.slow
def test_the_printed_code_reproduces_each_kind_of_design_from_memory(tmp_path):
    reports = []
    for kind, options in KINDS.items():
        arrays = {k: STUDY[v].to_numpy() if isinstance(v, str) else v for k, v in options.items()}
        reports.append(KinkDesign(kind, "x", data=STUDY, L=1, **options).report(**BRIEF))
        reports.append(report(STUDY[kind].to_numpy(), list(STUDY.x), L=1, **arrays, **BRIEF))
    replay(reports, tmp_path)


@pytest.mark.slow
def test_the_printed_code_reproduces_awkward_arguments(tmp_path):
    days = (start := pd.Timestamp("2020-03-01")) + pd.to_timedelta((300 * X).round(), "D")
    data = DATA.assign(day=days, town=pd.Categorical(np.arange(1000) % 5), mixed=[1, "NA"] * 500)
    data = data.set_axis(np.arange(1000)[::-1] * 2)
    data.attrs = {"simulated": True, "variable_labels": {"y": "Pay", "w": "Unused"}}
    design, before = KinkDesign("y", "x", data=data, L=1), DATA.assign(y=X**2 + Z[0])[:700]
    families = [
        {"by": pd.qcut(data.z, 2)},
        {"thresholds": np.array([5.3, 5.6]), "L": {np.float64(5.3): 2, 5.6: 3}},
        {"outcomes": {1: data.y + data.z, 2: "w"}, "L": 1},
    ]
    reports = [
        design.report(effects=families, covariates=["town"], absorb="mixed", **BRIEF),
        design.report(x="day", cutoff=start, window=(np.inf, 250), L=1e-5, **BRIEF),
        design.report(covariates=Z[1:].T, sample_weights=2 + X, cluster=data[["town"]], **BRIEF),
        design.report(L=Curvature.like("y", "x", data=before, times=2), **BRIEF),
        design.report(L=Curvature.like(before.y.to_numpy(), before.x), **BRIEF),
        KinkDesign(1, 0, data=pd.DataFrame(DATA.to_numpy()), L=1).report(**BRIEF),
        KinkDesign("y", "x", data=DATA.to_dict("list"), L="bow(1, over=2)").report(**BRIEF),
    ]
    assert not any(found.failures for found in reports)
    replay(reports, tmp_path)


def test_rows_leave_only_on_request_and_only_in_the_columns_in_use(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y = DATA.y[:60].tolist()
    found = only("reproduce", y=y, data=DATA[:60], L=1, labels={"w": "Secret"})
    found.save("appendix")
    assert not list(tmp_path.rglob("*.feather")) and repr(y[0]) not in code(found)
    (path,) = found.save_data()
    assert path.name in code(found) and "60 observations of x, y" in code(found)
    assert pd.read_feather(path).equals(DATA[["x", "y"]][:60]) and "save_data" in repr(found)
    with pytest.raises(InputError, match="holds no rows"):
        pickle.loads(pickle.dumps(found)).save_data()


def test_the_printed_code_runs_alone_from_the_authors_file(tmp_path, monkeypatch):
    DATA.assign(state=np.resize(["a", "b", "c"], 1000)).to_csv(tmp_path / "rows.csv", index=False)
    data = read_table(tmp_path / "rows.csv").query("state != 'b' and w < 1").assign(unused=0)
    data.attrs["steps"] = ["Kept two states. Use was rare in the third. " * 3]
    labels = {"y": "Weeks of benefit received in the first year", "x": "Base-period earnings, 1984"}
    omit = [name for name in SECTIONS if name not in ("sample", "estimate", "reproduce")]
    found = KinkDesign("y", "x", data=data, L=1).report(labels=labels, omit=omit, progress=False)
    shown = unescape(re.findall(r"(?s)<pre>(.*)</pre>\s*</div></body>", found.to_html())[0])
    printed = compile_latex(found.save(tmp_path / "appendix") / "main.tex")
    assert re.sub(r"\s|\d+\s*\f", "", printed).endswith(re.sub(r"\s", "", shown))
    assert max(map(len, shown.splitlines())) < 95 and "Use was rare" in words(found)
    monkeypatch.chdir(tmp_path)
    exec(shown, names := {})
    assert names["appendix"].to_html() == found.to_html() and not found.save_data()


def test_changed_data_are_not_passed_off_as_the_file():
    claims = datasets.simulated_ui(2000)
    found = only("reproduce", y="weeks", x="earnings", data=claims.assign(weeks=1.0), cutoff=5000)
    assert "simulated_ui" not in code(found)


def test_the_prose_has_the_finding_of_a_warning_and_not_its_remedy():
    data, labels = DATA.assign(y=DATA.y + 3 * X**2), {"y": "Pay", "z": "Age"}
    with pytest.warns(RKDWarning, match="a larger L"):
        found = only("estimate", "window", data=data, L=1.2345e-5, covariates=["z"], labels=labels)
    text = words(found)
    assert "The data reject L = 1.23 × 10⁻⁵" in text and "net of Age" in text
    assert "larger L" not in text and not re.search(r"\de-\d|1\.234|\b[yz]\b", text)


def test_the_prose_quotes_the_figures_of_the_table():
    found = only("estimate", L=1)
    (estimate,), (interval,) = rows(found)["Estimate"], rows(found)["95% interval"]
    assert words(found).count(f"estimated at {estimate}") == 2 and f"is {interval}." in words(found)
    assert "Table 1: " in words(found) and "Figure 1: " in words(found)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fuzzy", "difference"])
def test_no_column_goes_by_its_raw_name(kind):
    data, labels = STUDY.add_prefix("raw"), {f"raw{name}": name.upper() for name in STUDY}
    options = {name: f"raw{column}" for name, column in KINDS[kind].items()}
    design = KinkDesign(f"raw{kind}", "rawx", data=data, L=1, cluster="rawperson", **options)
    found = design.report(
        covariates=["rawage"],
        effects=[{"thresholds": [5.2]}, {"by": "rawsize"}],
        labels=labels,
        omit=["reproduce", "methods", "window", "bound"],
        placebos=2,
        progress=False,
    )
    figures = [b.figure for s in found._sections for b in s.blocks if isinstance(b, Plate)]
    drawn = [text.get_text() for figure in figures for text in figure.findobj(Text)]
    assert not found.failures
    assert not re.findall(r".{0,40}\braw.*", " ".join([words(found), *drawn]))


def test_a_part_that_fails_says_why_and_spares_the_rest(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdrobust", None)
    monkeypatch.setattr(report_checks, "placebos_of", lambda *_, **__: 1 / 0)
    with pytest.warns(RKDWarning, match="is incomplete"):
        found = only("placebos", "methods", "reproduce", L=1)
    assert list(found.failures) == ["placebos", "methods"] and "checksum" in words(found)
    assert "ZeroDivisionError" in words(found) and "need rdrobust" in words(found)
    assert "Incomplete" not in words(found) and "install" not in words(found)


def test_the_data_are_shown_even_without_an_estimate():
    coarse = DATA.assign(x=np.ceil(2 * X) - 0.5)
    found = only("binned", "estimate", "window", data=coarse, L="quartic")
    assert found.fit is None and list(found.failures) == ["estimate"]
    assert "<img" in found.to_html() and "Not computed" in words(found)
    assert "Give L as a number" in found.failures["estimate"] and "Give" not in words(found)


@pytest.mark.parametrize(
    "options", [{"y": "nope"}, {"predetermined": ["zz"]}, {"elasticity": -1}, {"windw": 1}]
)
def test_bad_input_raises_at_once(options):
    with pytest.raises(InputError):
        only(**options)


def test_saving_spares_files_that_are_not_a_report(tmp_path):
    found = only("sample", L=1)
    for _ in range(2):
        assert (found.save(tmp_path / "appendix") / "sample-table-1.tex").exists()
    (tmp_path / "main.tex").write_text("my paper")
    with pytest.raises(InputError, match="no report wrote it"):
        found.save(tmp_path)
    with pytest.raises(InputError, match="End it in .html"):
        found.save(tmp_path / "study.pdf")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["appendix", "main.tex"]
    assert (tmp_path / "main.tex").read_text() == "my paper"


def test_other_methods_get_the_whole_design():
    from rdrobust import rdrobust

    t, town = 2 * np.abs(X) + 0.1 * Z[2], np.arange(1000) % 100
    options = {"treatment": t, "covariates": Z[1], "cluster": town, "L": 1, "L_treatment": 1}
    ours = compare(Model.read(DATA.y, X, options | {"absorb": Z[0] > 0})).to_frame().loc["RBC, MSE"]
    theirs = rdrobust(DATA.y, X, fuzzy=t, covs=np.c_[Z[1], Z[0] > 0], cluster=town, deriv=1, p=1)
    assert [ours.conf_low, ours.conf_high] == pytest.approx(list(theirs.ci.loc["Robust"]))


@pytest.mark.slow
def test_a_whole_report_keeps_text_as_text_and_compiles(tmp_path):
    y, x, z, w, title = AWKWARD
    data = DATA.rename(columns={"y": y, "x": x, "z": z, "w": w})
    own = {"title": title, "steps": AWKWARD, "placebos": 5, "effects": {"outcomes": [y, z]}}
    found = report(y, x, data=data, covariates=[z, w], progress=False, **own)
    page = found.save(tmp_path / "study.html").read_text(encoding="utf-8")
    assert not found.failures and page.count("<h2>") == len(SECTIONS) + 1
    assert page.count("<img") == 8
    assert "<script" not in page and not re.search(r'(src|href)="(?!data:)|url\(|@import', page)
    assert all(label in words(found) for label in AWKWARD)
    text = compile_latex(found.save(tmp_path / "appendix") / "main.tex")
    assert all(heading in text for heading, _ in SECTIONS.values()) and "input{none}" in text


@pytest.mark.slow
def test_the_report_of_the_fuzzy_case_study_compiles(tmp_path):
    grants = pd.read_csv(real_file("swedish_grants.csv"))
    design = {"treatment": "costequalgrants", "absorb": "year", "cluster": "code"}
    found = report(
        "pers_admin", "forcing", data=grants, placebos=2, omit="bound", progress=False, **design
    )
    assert not found.failures and found.fit.first_stage.L_rule == "auto"
    assert "First stage" in compile_latex(found.save(tmp_path / "appendix") / "main.tex")

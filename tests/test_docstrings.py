"""Every public name is in the reference, with each argument described and an example that runs."""

import doctest
import inspect
import runpy

import griffe
import pytest
from conftest import ROOT, real_file
from helpers import quiet

import rkd_nb

REFERENCE = runpy.run_path(str(ROOT / "tools/reference.py"))
LISTED = {
    path: REFERENCE["find"](path) for *_, paths in REFERENCE["PAGES"].values() for path in paths
}
MEMBERS = {
    f"{path}.{name}": member
    for path, thing in LISTED.items()
    for name, member in REFERENCE["members"](thing).items()
}
EXAMPLES = LISTED | MEMBERS | {"plot options": REFERENCE["find"]("plots.axes:compose")}
pytestmark = quiet


def sections(thing):
    parsed = griffe.Docstring(thing.__doc__).parse("numpy", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def test_every_public_name_is_in_the_reference():
    assert set(rkd_nb.__all__) - set(LISTED) == {"datasets"}


@pytest.mark.parametrize(
    "path", [p for p, f in (LISTED | MEMBERS).items() if inspect.isfunction(f)]
)
def test_each_argument_is_described(path):
    function = (LISTED | MEMBERS)[path]
    found = sections(function)
    described = {entry.name.lstrip("*") for entry in found.get("parameters", ())}
    assert set(inspect.signature(function).parameters) - {"self"} <= described
    assert "returns" in found or path in MEMBERS


@pytest.mark.parametrize("path", EXAMPLES)
def test_the_examples_run(path, tmp_path, monkeypatch):
    if path.endswith(("illinois_ui", "swedish_grants")):  # never download
        monkeypatch.setenv("RKD_NB_DATA", str(real_file("swedish_grants.RData").resolve().parent))
    monkeypatch.chdir(tmp_path)
    thing = EXAMPLES[path]
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, path, None, None)
    is_exception = inspect.isclass(thing) and issubclass(thing, Exception)
    assert examples.examples or path not in LISTED or is_exception
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed


def test_the_reference_gives_a_choice_its_own_default():
    page = "\n".join(REFERENCE["described"](rkd_nb.rkd))
    assert "`deriv` : 0, 1 or 2, default 1\n" in page

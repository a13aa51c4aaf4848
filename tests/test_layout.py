"""The rules that the package's layout follows. The contributor's page explains them."""

import ast
import json
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from conftest import ROOT

LAYERS = [  # imports point from later to earlier only
    *("errors", "progress", "threads", "datasets"),
    *("method.weights", "method.joint", "method.inference"),
    *("method.smoothness", "inputs", "files", "results", "fitting", "tables", "checks", "plots"),
    *("reports", "design", "functions", "widgets", "cli", "study", "compat"),
]
# What a result may import upwards, when it is drawn, tabulated or read from an old pickle.
ON_REQUEST = re.compile(r"plots\.|tables\.|compat\.stored")
MODULES = {
    ".".join(path.relative_to(ROOT / "rkd_nb").with_suffix("").parts): path
    for path in (ROOT / "rkd_nb").rglob("*.py")
    if not path.name.startswith("_")
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in MODULES.items()}


def rank(module):
    return next(i for i, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}."))


def imported(module):
    """The package's modules that one imports, also for types and inside functions."""
    package = f"rkd_nb.{module}".rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for name in (source, *(f"{source}.{alias.name}" for alias in node.names)):
                if (name := name.removeprefix("rkd_nb.")) in MODULES and source[:6] == "rkd_nb":
                    yield name, node.col_offset > 0


def imports(module):
    """The same, without those that an answer makes on request."""
    if module.startswith("course"):
        return {name for name, _ in imported(module)}
    is_answer = module.startswith(("results.", "tables.", "checks."))
    return {
        name
        for name, indented in imported(module)
        if not (is_answer and indented and ON_REQUEST.match(name) and rank(name) > rank(module))
    }


def test_imports_point_down_and_the_course_stands_apart():
    wrong = [
        f"{module} imports {name}"
        for module in MODULES
        for name in imports(module)
        if (
            name.startswith("course") != module.startswith("course")
            or (not module.startswith("course") and rank(name) > rank(module))
        )
    ]
    assert not wrong


def test_there_is_no_circle():
    TopologicalSorter({module: imports(module) for module in MODULES}).prepare()


def test_the_method_needs_only_arrays():
    for module, tree in TREES.items():
        lines = [
            ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)
        ]
        if module.startswith("method."):
            assert not re.search("pandas|matplotlib|ipywidgets", " ".join(lines)), module


def test_no_folder_holds_more_than_15_modules():
    folders = [path.parent for path in MODULES.values()]
    assert max(map(folders.count, folders)) <= 15


def test_hardly_any_private_field_is_read_from_outside():
    reads = [
        f"{module}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and re.match(r"_[a-z]\w*[^_]$", node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
        and node.attr not in ("_replace", "_asdict")  # a named tuple's own methods
    ]
    assert len(reads) <= 15, reads


@pytest.mark.parametrize("module", [name for name in MODULES if not name.startswith("course")])
def test_the_notebook_mirrors_the_module_and_has_inline_tests(module):
    *folders, name = module.split(".")
    (path,) = [
        path
        for path in ROOT.joinpath("nbs", *folders).glob("*.ipynb")
        if re.fullmatch(rf"(\d\d_)?{name}", path.stem)
    ]
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    tests = [source for source in code if not re.search(r"(?m)^#\| export", source)]
    assert re.search(r"assert|test_close|pytest\.(raises|warns)", "\n".join(tests))

"""The package as users install it, and the rules that its layout follows."""

import ast
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import pytest
from conftest import ROOT

from rkd_nb import datasets
from rkd_nb.interface.command import main

LAYERS = ["method", "analysis", "interface", "study"]
RUN_WITHOUT_NBDEV = """
import socket, sys
sys.modules.update(nbdev=None, fastcore=None, rdrobust=None)
socket.socket.connect = None
import rkd_nb
from rkd_nb.interface.command import main
assert rkd_nb.__file__.startswith(sys.argv[1])
main(["--example", "--json", "--plot", "example.png"])
"""


def run(*command, **how):
    return subprocess.run(
        [str(part) for part in command], check=True, text=True, stdout=subprocess.PIPE, **how
    ).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_outside_the_checkout(route, tmp_path):
    source, target = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "_docs", "_proc", "nbs", "build", "dist", "*.egg-info"),
    )
    if route == "wheel":
        run(sys.executable, "-m", "build", source)  # the wheel is built from the source archive
        package = next((source / "dist").glob("*.whl"))
    else:
        for step in (
            "init -q",
            "add .",
            "-c user.name=test -c user.email=test@example.org commit -qm test",
        ):
            run("git", *step.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target, package)
    path = os.pathsep.join(
        [str(target), sysconfig.get_path("purelib")]
    )  # -S skips the editable install
    printed = run(
        sys.executable,
        "-S",
        "-c",
        RUN_WITHOUT_NBDEV,
        target,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
    )
    assert json.loads(printed)["simulated"] and (tmp_path / "example.png").exists()
    needs = re.findall(
        r"(?m)^Requires-Dist: ([\w-]+)[^;\n]*$",
        next(target.glob("*.dist-info/METADATA")).read_text(),
    )
    assert {"numpy", "cvxpy", "ecos", "ipywidgets"} <= set(needs) and not {
        "nbdev",
        "rdrobust",
    } & set(needs)


def test_imports_point_down():
    for path in (ROOT / "rkd_nb").glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.ImportFrom)
                and node.level == 2
                and node.module != "interface.plots"
            ):
                assert LAYERS.index(node.module.split(".")[0]) <= LAYERS.index(path.parent.name), (
                    path
                )
            if isinstance(node, ast.Import | ast.ImportFrom) and path.parent.name == "method":
                assert not re.search("pandas|matplotlib|ipywidgets|interface", ast.unparse(node)), (
                    path
                )


def test_readme_examples(tmp_path, monkeypatch, capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", readme)), {})
    interval = re.compile(r"95% interval +\[.*\]")
    shown = interval.search(readme)[0]
    assert interval.search(capsys.readouterr().out)[0] == shown

    monkeypatch.chdir(tmp_path)
    datasets.simulated_ui().query("period == 5").to_csv("claims.csv", index=False)
    main(shlex.split(re.search(r"(?m)^rkd (claims.csv .*)", readme)[1]))
    assert shown in capsys.readouterr().out

"""Write the reference pages from the docstrings: python tools/reference.py PROJECT"""

import ast
import inspect
import json
import pkgutil
import sys
import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any

import griffe

# file: (title, subtitle, names as `module:name`, where the module defaults to rkd_nb)
PAGES = {
    "design": (
        "KinkDesign",
        "A study and its questions.",
        ["KinkDesign", "Curvature", "checks.effects:Effects"],
    ),
    "estimation": (
        "Estimation",
        "The interval, from rows, from cells, with local linear weights, or between two groups.",
        ["rkd", "rkd_from_cells", "local_linear", "rkd_difference"],
    ),
    "results": (
        "Results",
        "What an estimate returns, and what it raises.",
        [
            *(f"results.estimates:{name}" for name in ("Result", "SharpResult", "FuzzyResult")),
            "results.differences:DifferenceResult",
            "results.differences:FuzzyDifferenceResult",
            *("RKDWarning", "InputError", "SolverError"),
        ],
    ),
    "checks": (
        "Sensitivity and checks",
        "How the interval moves with L, whether the design holds, and what a study could detect.",
        [
            *("sensitivity", "results.sensitivity:Sensitivity"),
            *("difference_sensitivity", "results.sensitivity:DifferenceSensitivity"),
            *("validity", "checks.validity:Validity"),
            *("placebo_kinks", "results.placebos:PlaceboKinks"),
            *("compare_methods", "results.audit:Audit", "plan"),
        ],
    ),
    "tables": (
        "Tables and reports",
        "Results side by side, as a journal prints them, and a whole study in one file.",
        [
            *("table", "by_group", "tables.table:Table", "tables.sheets:Sheet", "Latex"),
            *("report", "reports.appendix:Report"),
        ],
    ),
    "figures": (
        "Figures",
        "The binned scatter, what every plot accepts, and the explorer.",
        ["kink_plot", "plots.binned_scatter:KinkPlot", "explore"],
    ),
    "data": (
        "Files and data",
        "Read a file, choose its rows, or load an example.",
        [
            *("read_table", "select_rows", "add_column"),
            *("datasets:simulated_ui", "datasets:simulated_reform"),
            *("datasets:illinois_ui", "datasets:swedish_grants"),
        ],
    ),
}


def find(path: str) -> Any:
    module, _, name = path.rpartition(":")
    return getattr(pkgutil.resolve_name(f"rkd_nb.{module}".rstrip(".")), name)


def members(thing: Any) -> dict[str, Any]:
    """A class's public methods and properties that have docstrings, unless a parent lists them."""
    listed = [find(path) for *_, paths in PAGES.values() for path in paths]
    own = dict(vars(thing)) if inspect.isclass(thing) else {}
    for base in getattr(thing, "__bases__", ()):
        if base not in listed and base.__module__.startswith("rkd_nb"):
            own |= {name: member for name, member in vars(base).items() if name not in own}
    found = [(k, v.__func__ if isinstance(v, staticmethod) else v) for k, v in own.items()]
    kinds = (property, cached_property, type(find))
    return {k: v for k, v in found if k[0] != "_" and isinstance(v, kinds) and v.__doc__}


def signature(name: str, function: Any) -> str:
    """The call without its annotations, which the docstring gives in words."""
    full = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    call = f"{name}{full.replace(parameters=bare, return_annotation=full.empty)}"
    return f"```python\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```"


def entries(items: list[Any]) -> str:
    """A definition list. Names that share a description share an entry."""
    terms: dict[tuple[str, str], list[str]] = {}
    for item in items:
        kind, default = str(item.annotation or ""), getattr(item, "value", None)
        kind += f", default {default}" * bool(default)
        terms.setdefault((kind, item.description), []).append(getattr(item, "name", ""))
    return "\n\n".join(
        " : ".join(filter(None, [", ".join(f"`{name}`" for name in names if name), kind]))
        + f"\n:   {textwrap.indent(text, '    ').strip()}" * bool(text)
        for (kind, text), names in terms.items()
    )


def described(thing: Any) -> list[str]:
    parts = []
    for section in griffe.Docstring(thing.__doc__).parse("numpy", warnings=False):
        kind = section.kind.value
        if kind == "text":
            parts.append(section.value)
        elif kind == "admonition":
            parts += [f"**{section.title}**", section.value.contents]
        elif kind == "examples":
            parts.append("**Examples**")
            parts += [v if k.value == "text" else f"```python\n{v}\n```" for k, v in section.value]
        else:
            parts += [f"**{kind.capitalize()}**", entries(section.value)]
    return parts


def folded_source(function: Any) -> str:
    lines = textwrap.dedent(inspect.getsource(function)).splitlines()
    docstring = ast.parse("\n".join(lines)).body[0].body[0]
    del lines[docstring.lineno - 1 : docstring.end_lineno]
    code = "\n".join(lines)
    return f"<details><summary>Source</summary>\n\n````python\n{code}\n````\n\n</details>"


def section(name: str, thing: Any, level: int = 2) -> list[str]:
    is_function = inspect.isfunction(thing)
    parts = [f"{'#' * level} `{name}`", *([signature(name, thing)] if is_function else [])]
    parts += described(thing) + ([folded_source(thing)] if is_function else [])
    for own, member in members(thing).items():
        parts += section(f"{name}.{own}", member, level + 1)
    return parts


def write(root: Path) -> None:
    sys.path.insert(0, str(root))
    (root / "nbs/reference").mkdir(exist_ok=True)
    for file, (title, subtitle, paths) in PAGES.items():
        parts = [
            f"---\ntitle: {json.dumps(title)}\ndescription: {json.dumps(subtitle)}\n---",
            "<!-- Generated from the docstrings by `python tools/exports.py --write`. -->",
        ]
        for path in paths:
            parts += section(path.rpartition(":")[2], find(path))
        if file == "figures":  # one function serves every `plot` method, and describes its options
            parts += ["## The options of every plot", *described(find("plots.axes:compose"))]
        (root / f"nbs/reference/{file}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]))

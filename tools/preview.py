"""Render the site without Quarto, choosing outputs and widths as Quarto does."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from html import escape, unescape
from pathlib import Path
from typing import Any

import pypandoc
import yaml
from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
OUT, TOOLS = ROOT / "_docs", ROOT / "tools"
MATH = re.compile(r'<span\s+class="math (inline|display)">(.*?)</span>', re.DOTALL)
WIDGET = "application/vnd.jupyter.widget-view+json"
# Of the forms that one output was saved in, Quarto shows the first in this list.
PRIORITY = [WIDGET, "text/html", "text/markdown", "image/svg+xml", "image/png", "text/plain"]


def sidebar_pages(entries: list[Any]) -> Iterator[str]:
    for entry in entries:
        yield from [entry] if isinstance(entry, str) else sidebar_pages(entry["contents"])


def address(page: str) -> Path:
    """Where nbdev puts a notebook's page: without the number that orders it."""
    path = Path(page)
    return path.with_name(re.sub(r"^\d+[a-z0-9]*_", "", path.stem).lower() + ".html")


def relative(target: Path, page: str) -> str:
    return Path(os.path.relpath(target, Path(page).parent)).as_posix()


def navigation(entries: list[Any], here: str, titles: dict[str, str]) -> str:
    parts = []
    for entry in entries:
        if isinstance(entry, str):
            current = ' aria-current="page"' * (entry == here)
            parts.append(
                f'<a href="{relative(address(entry), here)}"{current}>{escape(titles[entry])}</a>'
            )
        else:
            opened = " open" * (
                here in sidebar_pages(entry["contents"])
                or here == "index.ipynb"
                and entry is entries[0]
            )
            inner = navigation(entry["contents"], here, titles)
            parts.append(f"<details{opened}><summary>{entry['section']}</summary>{inner}</details>")
    return "".join(parts)


def to_markdown(notebook: Path) -> tuple[dict[str, Any], str]:
    """A processed notebook's front matter, and its cells as Pandoc's Markdown."""
    if notebook.suffix == ".md":
        _, header, markdown = notebook.read_text(encoding="utf-8").split("---\n", 2)
        return yaml.safe_load(header), markdown
    front, parts = {}, []
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "raw":
            front = yaml.safe_load(source.strip().strip("-"))
        elif cell["cell_type"] == "markdown":
            parts.append(source)
        else:
            code = re.sub(r"(?m)^#\|.*\n?", "", source).strip()
            if code and not re.search(r"(?m)^#\| *echo: *false", source):
                parts.append(f"````python\n{code}\n````")
            if not re.search(r"(?m)^#\| *output: *false", source):
                parts += map(show_output, cell["outputs"])
    return front, "\n\n".join(parts)


def show_output(output: dict[str, Any]) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    kind = next((kind for kind in PRIORITY if kind in data), WIDGET)
    value = "" if kind == WIDGET else "".join(data[kind])
    if kind == "text/markdown":
        return value
    html = {
        WIDGET: '<div class="blank"></div>',  # a saved notebook holds no widget state
        "image/png": f'<img alt="Figure" src="data:image/png;base64,{value.strip()}">',
        "text/plain": f"<pre><code>{escape(value)}</code></pre>",
    }.get(kind, value)
    return f'````{{=html}}\n<div class="output">{html}</div>\n````'


def install_katex(version: str) -> Path | None:
    """KaTeX's folder, or None without npm. Formulas are then left to the browser, as MathML."""
    folder, npm = Path(sys.prefix, f"katex-{version}"), shutil.which("npm")
    katex = folder / "node_modules/katex"
    if npm and not katex.exists():
        subprocess.run(
            [npm, "install", "--silent", "--prefix", str(folder), f"katex@{version}"], check=True
        )
    return katex if npm else None


def to_html(markdown: str, katex: Path | None) -> str:
    flags = [
        "--katex" if katex else "--mathml",
        "--wrap=none",
        "--fail-if-warnings",
        "--columns=10000",
    ]
    html = pypandoc.convert_text(markdown, "html", "markdown", extra_args=flags)
    prose = re.sub(
        r'(?s)<(pre|code)\b.*?</\1>|<div class="output">.*?</div>', "", MATH.sub("", html)
    )
    if stray := re.search(r".{0,40}(\$(?!\d)|\\[a-z]{2,}).{0,40}", prose if katex else ""):
        sys.exit(f"A formula was not recognised: {stray[0]}")
    if katex and (
        formulas := [(unescape(tex), kind == "display") for kind, tex in MATH.findall(html)]
    ):
        command = ["node", str(TOOLS / "katex.js"), str(katex)]
        rendered = iter(
            json.loads(subprocess.check_output(command, input=json.dumps(formulas).encode()))
        )
        html = MATH.sub(lambda _: next(rendered), html)
    return html


def fold_callouts(html: str) -> str:
    """Give each collapsed callout a heading that opens it."""
    opening = r'<div class="callout-\w+"[^>]*data-collapse="true"[^>]*?title="([^"]*)"[^>]*>'
    return re.sub(opening, r'<details class="fold"><summary>\1</summary></details>\g<0>', html)


def preview(settings: dict[str, Any]) -> None:
    sidebar, style = settings["website"]["sidebar"]["contents"], settings["format"]["html"]
    version = style["html-math-method"]["url"].rstrip("/").rpartition("/")[2]
    processed, katex = Path(proc_nbs(force=True)), install_katex(version)
    pages = {page: to_markdown(processed / page) for page in sidebar_pages(sidebar)}
    titles = {page: front["title"] for page, (front, _) in pages.items()}
    shutil.rmtree(OUT, ignore_errors=True)
    OUT.mkdir()
    colours = pypandoc.convert_text(
        "```python\n1\n```", "html", "markdown", ["-s", "-M", "title=-"]
    )
    colours = "\n".join(re.findall(r"code span\.\w+ \{.*?\}", colours))
    (OUT / "preview.css").write_text((TOOLS / "preview.css").read_text() + colours)
    sheets = [Path("preview.css"), Path(Path(shutil.copy(processed / style["css"], OUT)).name)]
    if katex:
        shutil.copytree(katex / "dist/fonts", OUT / "fonts")
        sheets.append(Path(Path(shutil.copy(katex / "dist/katex.min.css", OUT)).name))

    def render(page: str) -> None:
        front, markdown = pages[page]
        body = to_html(f"::: lead\n{front.get('description', '')}\n:::\n\n{markdown}", katex)
        body = re.sub(
            r'href="([^":#]+\.(?:ipynb|md))', lambda m: f'href="{address(m[1]).as_posix()}', body
        )
        links = "".join(
            f'<link rel="stylesheet" href="{relative(sheet, page)}">' for sheet in sheets
        )
        title, target = escape(titles[page]), OUT / address(page)
        target.parent.mkdir(exist_ok=True)
        target.write_text(
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>{links}'
            '<meta name="viewport" content="width=device-width">'
            f"<nav>{navigation(sidebar, page, titles)}</nav>"
            f"<main><h1>{title}</h1>{fold_callouts(body)}</main></html>",
            encoding="utf-8",
        )

    with ThreadPoolExecutor(os.cpu_count()) as pool:  # Pandoc and Node do the work
        list(pool.map(render, pages))

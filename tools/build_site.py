"""Build the site into _docs/: with Quarto if it is installed, or else as a plain preview.

`--preview` forces the preview. Both start from the notebooks as nbdev processes them, and both
fail on a page that the sidebar misses, a broken internal link or a formula that does not parse.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from html import escape, unescape
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import pypandoc
import yaml
from nbdev.serve import proc_nbs

ROOT = Path(__file__).resolve().parents[1]
OUT, TOOLS = ROOT / "_docs", ROOT / "tools"
MATH = re.compile(r'<span\s+class="math (inline|display)">(.*?)</span>', re.DOTALL)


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
            parts += map(show_output, cell["outputs"])
    return front, "\n\n".join(parts)


def show_output(output: dict[str, Any]) -> str:
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "text/markdown" in data:
        return data["text/markdown"]
    if "image/png" in data:
        html = f'<img alt="Figure" src="data:image/png;base64,{data["image/png"].strip()}">'
    else:
        text = data.get("text/plain") or "".join(output.get("text", ""))
        html = data.get("text/html") or f"<pre>{escape(text)}</pre>"
    return f'````{{=html}}\n<div class="output">{html}</div>\n````'


def install_katex() -> Path | None:
    """KaTeX's folder, or None without npm. Formulas are then left to the browser, as MathML."""
    folder, npm = Path(sys.prefix, "katex"), shutil.which("npm")
    katex = folder / "node_modules/katex"
    if npm and not katex.exists():
        subprocess.run(
            [npm, "install", "--silent", "--prefix", str(folder), "katex@0.16"], check=True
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
    if stray := re.search(r".{0,40}(\$|\\[a-z]{2,}).{0,40}", prose if katex else ""):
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


def preview(sidebar: list[Any]) -> None:
    processed, katex = Path(proc_nbs(force=True)), install_katex()
    pages = {page: to_markdown(processed / page) for page in sidebar_pages(sidebar)}
    titles = {page: front["title"] for page, (front, _) in pages.items()}
    shutil.rmtree(OUT, ignore_errors=True)
    OUT.mkdir()
    colours = pypandoc.convert_text(
        "```python\n1\n```", "html", "markdown", ["-s", "-M", "title=-"]
    )
    colours = "\n".join(re.findall(r"code span\.\w+ \{.*?\}", colours))
    (OUT / "preview.css").write_text((TOOLS / "preview.css").read_text() + colours)
    sheets = [Path("preview.css")]
    if katex:
        shutil.copytree(katex / "dist/fonts", OUT / "fonts")
        sheets.append(Path(Path(shutil.copy(katex / "dist/katex.min.css", OUT)).name))
    for page, (front, markdown) in pages.items():
        body = to_html(f"::: lead\n{front.get('description', '')}\n:::\n\n{markdown}", katex)
        body = re.sub(
            r'href="([^":#]+\.ipynb)', lambda m: f'href="{address(m[1]).as_posix()}', body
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
            f"<main><h1>{title}</h1>{body}</main></html>",
            encoding="utf-8",
        )


def broken_links(site: Path) -> list[str]:
    pages = {path.resolve(): path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    broken = []
    for path, html in pages.items():
        for link in re.findall(r'<a\s[^>]*?href="([^"]*)"', html):
            parts = urlsplit(unescape(link))
            base = site if parts.path.startswith("/") else path.parent
            target = (base / unquote(parts.path).lstrip("/")).resolve() if parts.path else path
            anchored = not parts.fragment or f'id="{unquote(parts.fragment)}"' in pages.get(
                target, ""
            )
            if not parts.scheme and not (target.exists() and anchored):
                broken.append(f"{path.relative_to(site.resolve())}: {link}")
    return broken


def main() -> None:
    os.chdir(ROOT)
    sidebar = yaml.safe_load(Path("_quarto.yml").read_text())["website"]["sidebar"]["contents"]
    notebooks = {
        p.relative_to("nbs").as_posix()
        for p in Path("nbs").rglob("*.ipynb")
        if ".ipynb_" not in str(p)
    }
    if odd := notebooks ^ set(sidebar_pages(sidebar)):
        sys.exit(f"The sidebar in _quarto.yml and nbs/ disagree on: {', '.join(sorted(odd))}")
    for name in notebooks:
        title = json.loads(Path("nbs", name).read_text(encoding="utf-8"))["cells"][0]["source"]
        if len(title) > 3:
            sys.exit(f"{name}: nbdev drops any text after the title and subtitle. Split the cell.")
    if shutil.which("quarto") and "--preview" not in sys.argv:
        subprocess.run(["nbdev-docs"], check=True)
    else:
        preview(sidebar)
    if broken := broken_links(OUT):
        sys.exit("\n".join(["Broken links:", *broken]))
    print(f"Built {len(notebooks)} pages. Open _docs/index.html.")


if __name__ == "__main__":
    main()

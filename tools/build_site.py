"""Build the site into _docs/: with Quarto if it is installed, or else as a plain preview.

`--preview` forces the preview. Both fail on a page that the sidebar misses and on a broken internal
link. The preview also fails on a formula that does not parse, on a widget with no picture and, with
Playwright and Chromium, on anything too wide for Quarto's column.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from html import unescape
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlsplit

import yaml
from preview import OUT, ROOT, preview, sidebar_pages

# The text of each element that scrolls sideways or leaves the column, folded ones included.
TOO_WIDE = """() => {
    document.querySelectorAll("main details").forEach(fold => fold.open = true);
    const edge = document.querySelector("main").getBoundingClientRect().right + 2;
    const parts = "main pre, main table, main img, main .output, main .katex-display";
    const wide = e => e.scrollWidth > e.clientWidth + 2 || e.getBoundingClientRect().right > edge;
    return [...document.querySelectorAll(parts)].filter(wide).map(e => e.innerText.slice(0, 60));
}"""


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


def blank_outputs(site: Path) -> list[str]:
    pages = [p for p in site.rglob("*.html") if 'class="blank"' in p.read_text(encoding="utf-8")]
    return [f"{p.relative_to(site)}: run tools/exports.py --write" for p in pages]


def clipped(site: Path) -> list[str]:
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not (browser and find_spec("playwright")):
        if os.environ.get("CI"):
            sys.exit("Checking the pages' widths needs Chromium and Playwright.")
        print("The pages' widths were not checked: that needs Chromium and the dev extra.")
        return []
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=browser, args=["--disable-background-networking"]
        ).new_page(viewport={"width": 1366, "height": 768}, offline=True)
        found = []
        for path in sorted(site.rglob("*.html")):
            page.goto(path.as_uri())
            found += [f"{path.relative_to(site)}: {text!r}" for text in page.evaluate(TOO_WIDE)]
    return found


def main() -> None:
    os.chdir(ROOT)
    settings = yaml.safe_load(Path("_quarto.yml").read_text())
    files = [p for kind in ("*.ipynb", "*.md") for p in Path("nbs").rglob(kind)]
    pages = {p.relative_to("nbs").as_posix() for p in files if ".ipynb_" not in str(p)}
    if odd := pages ^ set(sidebar_pages(settings["website"]["sidebar"]["contents"])):
        sys.exit(f"The sidebar in _quarto.yml and nbs/ disagree on: {', '.join(sorted(odd))}")
    for name in (page for page in pages if page.endswith(".ipynb")):
        title = json.loads(Path("nbs", name).read_text(encoding="utf-8"))["cells"][0]["source"]
        if len(title) > 3:
            sys.exit(f"{name}: nbdev drops any text after the title and subtitle. Split the cell.")
    faults = {}
    if shutil.which("quarto") and "--preview" not in sys.argv:
        subprocess.run(["nbdev-docs"], check=True)
    else:
        preview(settings)
        faults = {"Blank widget": blank_outputs(OUT), "Clipped": clipped(OUT)}
    faults["Broken link"] = broken_links(OUT)
    if lines := [f"{kind}: {fault}" for kind, found in faults.items() for fault in found]:
        sys.exit("\n".join(lines))
    print(f"Built {len(pages)} pages. Open _docs/index.html.")


if __name__ == "__main__":
    main()

"""Check that rkd_nb/, README.md and nbs/reference/ are what the notebooks give.

With --write, make them so, and leave each saved widget with only its picture.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from base64 import b64decode
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PICTURE = "nbs/readme.png"
WIDGET = "application/vnd.jupyter.widget-view+json"


def write_readme(root: Path) -> None:
    """The front page as Markdown, with what its code prints, and its one picture beside it."""
    parts = ["<!-- Generated from nbs/index.ipynb by `python tools/exports.py --write`. -->"]
    for cell in json.loads((root / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(re.sub(r"\]\((?!\w+:|#)", "](nbs/", source))
        elif not source.startswith("#| hide"):
            parts += [f"```python\n{source}\n```"] * ("#| echo: false" not in source)
            for output in cell["outputs"]:
                data = output.get("data", {})
                if "image/png" in data:
                    (root / PICTURE).write_bytes(b64decode("".join(data["image/png"])))
                    caption = re.search(r"#\| fig-alt: (.*)", source)[1]
                    parts.append(f"![{caption}]({PICTURE})")
                elif "text/markdown" in data:
                    parts.append("".join(data["text/markdown"]))
                else:
                    parts.append(f"```text\n{''.join(output['text']).rstrip()}\n```")
    (root / "README.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def exported(root: Path) -> dict[str, str | bytes]:
    files = [root / "README.md", *root.glob("rkd_nb/**/*.py"), *root.glob("nbs/reference/*.md")]
    texts = {path.relative_to(root).as_posix(): path.read_text(encoding="utf-8") for path in files}
    return texts | {PICTURE: (root / PICTURE).read_bytes()}


def export(root: Path) -> None:
    write_readme(root)
    subprocess.run(["nbdev-export"], cwd=root, check=True)
    subprocess.run([sys.executable, ROOT / "tools/reference.py", root], check=True)


def drop_live_widgets(notebook: Path) -> None:
    """Quarto prefers a saved widget to its picture, and has no kernel to draw it with."""
    content = json.loads(notebook.read_text(encoding="utf-8"))
    forms = [out.get("data", {}) for cell in content["cells"] for out in cell.get("outputs", ())]
    if [data.pop(WIDGET) for data in forms if WIDGET in data and "image/png" in data]:
        text = json.dumps(content, sort_keys=True, indent=1, ensure_ascii=False)
        notebook.write_text(text + "\n", encoding="utf-8")


def main() -> None:
    if "--write" in sys.argv:
        for notebook in ROOT.glob("nbs/*/*.ipynb"):
            drop_live_widgets(notebook)
        return export(ROOT)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copytree(ROOT / "nbs", copy / "nbs", ignore=shutil.ignore_patterns("reference"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        export(copy)
        fresh, present = exported(copy), exported(ROOT)
    if stale := sorted(name for name in fresh | present if fresh.get(name) != present.get(name)):
        sys.exit(
            f"Out of step with the notebooks: {', '.join(stale)}. Run tools/exports.py --write."
        )
    print("rkd_nb/, README.md and the reference pages match the notebooks.")


if __name__ == "__main__":
    main()

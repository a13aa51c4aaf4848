"""Compile LaTeX, and labels that try to stop it."""

import re
import shutil
import subprocess

from conftest import require

AWKWARD = [
    r"Age ≥ 50 & R&D_$ {50%} #1 ~^ \input{none}",
    "[*first] <script>alert(1)</script> | -5 β₁ ≠ m²",
    "Łódź, Gävle, «ą» € £ — 東京",
    "a_name_without_any_space_" * 4,
    "A label that goes on for far longer than any sensible heading of a column ever would",
]


def compile_latex(main):
    """Run pdflatex, insist that everything fits, and return the text of the PDF."""
    require(shutil.which("pdflatex") and shutil.which("pdftotext"), "needs pdflatex and poppler")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", main.name]
    done = subprocess.run(command, cwd=main.parent, capture_output=True, check=False)
    log = main.with_suffix(".log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall(r"(?:Overfull|Float too large|Missing character).*", log)
    command = ["pdftotext", "-layout", main.with_suffix(".pdf"), "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout

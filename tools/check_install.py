"""Checks of the installation that are too slow, or too dependent on the registry, for the tests.

usage: ./run check NAME

  wheels            the core resolves to wheels alone on each system and version of Python
  oldest [ARGS]     ./run test ARGS passes with each requirement held at its lower bound
  extras [JOBS]     each of the README's jobs works in a fresh copy that holds only its own extra
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from configparser import ConfigParser
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from threading import Timer
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
SYSTEMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
]
RUN = [sys.executable, "tools/run.py"]


def wheels() -> None:
    failed, settings = False, ConfigParser()
    settings.read(ROOT / "settings.ini", encoding="utf-8")
    for system, python in product(SYSTEMS, PYTHONS):
        target = ["--python-platform", system, "--python-version", python]
        done = subprocess.run(
            [find_uv_bin(), "pip", "compile", "--only-binary", ":all:", *target, "-"],
            input=settings["DEFAULT"]["requirements"],
            capture_output=True,
            text=True,
        )
        pins = re.findall(r"(?m)^([\w.-]+)==", done.stdout)
        found = f"{len(pins)} wheels, {'with' if 'ecos' in pins else 'without'} ecos"
        print(f"{system:24} Python {python}: {done.stderr if done.returncode else found}")
        failed |= bool(done.returncode)
    sys.exit(failed)


@contextmanager
def fresh_copy() -> Iterator[Path]:
    """The files that a clone would have, with no environment."""
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in filter(None, listed.split("\0")):
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, Path(folder, name), follow_symlinks=False)
        yield Path(folder)


def _outside(copy: Path) -> dict[str, str]:
    """The environment's variables, without those that lead back to our own packages but uv."""
    (copy / ".uv").mkdir(exist_ok=True)
    shutil.copy(find_uv_bin(), copy / ".uv")
    path = [part for part in os.get_exec_path() if Path(part) != Path(sys.executable).parent]
    kept = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    return kept | {"PATH": os.pathsep.join([str(copy / ".uv"), *path])}


def oldest(*arguments: str) -> None:
    if f"{sys.version_info.major}.{sys.version_info.minor}" != PYTHONS[0]:
        sys.exit(f"The oldest releases have wheels for Python {PYTHONS[0]}. Use that version.")
    settings = re.sub(r"(?m)[;#].*", "", (ROOT / "settings.ini").read_text(encoding="utf-8"))
    bounds = re.findall(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", settings)
    pins = [f"{name}=={version}" for name, version in bounds]
    print("Testing with", *pins, flush=True)
    with fresh_copy() as copy:
        (copy / "oldest.txt").write_text("\n".join(pins))
        held = dict.fromkeys(("PIP_CONSTRAINT", "UV_CONSTRAINT"), str(copy / "oldest.txt"))
        sys.exit(subprocess.call([*RUN, "test", *arguments], cwd=copy, env=_outside(copy) | held))


def _explorer_serves(copy: Path) -> None:
    """Start the explorer, and fetch its page, which a kernel must have run to hold a widget."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        command = [*RUN, "explore", "--no-browser", f"--port={probe.getsockname()[1]}"]
    with subprocess.Popen(
        command,
        cwd=copy,
        env=_outside(copy),
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as server:
        (deadline := Timer(900, os.killpg, (server.pid, signal.SIGTERM))).start()
        try:
            printed = (re.search(r"http://127\.0\.0\.1\S+", line) for line in server.stdout or ())
            if not (address := next(filter(None, printed), None)):
                sys.exit("The explorer printed no address.")
            browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
            if b"widget-view+json" not in browser.open(address[0], timeout=300).read():
                sys.exit("The explorer's page holds no widget.")
        finally:
            deadline.cancel()
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGTERM)
                server.communicate()  # its children share the pipe, so this waits for them too


def extras(*jobs: str) -> None:
    for job in jobs or ("example", "explore", "docs", "test"):
        with fresh_copy() as copy:
            if job == "explore":
                _explorer_serves(copy)
            elif subprocess.call([*RUN, job], cwd=copy, env=_outside(copy) | {"CI": ""}):
                sys.exit(f"./run {job} failed in a fresh copy.")
        print(f"./run {job} works in a fresh copy.", flush=True)


if __name__ == "__main__":
    checks = {"wheels": wheels, "oldest": oldest, "extras": extras}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    checks[sys.argv[1]](*sys.argv[2:])

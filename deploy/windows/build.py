"""Builds the Windows installer on Linux: `make windows`. See docs/using/windows.md."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path

from PIL import Image, ImageDraw

from gravicore import VERSION

HERE = Path(__file__).resolve().parent
REPO = HERE.parent.parent
WORK = REPO / "build/windows"
CONDA, PROGRAM = WORK / "conda", WORK / "program"
INSTALLER = REPO / f"dist/gravibox-{VERSION}-setup.exe"

_PYTHON = "3.11"
_LIBRARIES = PROGRAM / "Lib/site-packages"
# What is taken from conda-forge's Python, by folder. Windows 10 has its own C runtime.
_TAKEN = {
    ".": ("python*.exe", "python3*.dll", "vcruntime140*.dll", "msvcp140*.dll", "zlib.dll"),
    "DLLs": (
        "DLLs/*.pyd",
        "Library/bin/lib*.dll",
        "Library/bin/ffi*.dll",
        "Library/bin/sqlite3.dll",
    ),
}
_UNUSED = ("__pycache__", "test", "tests", "idlelib", "ensurepip", "tkinter", "turtledemo")
# Conda packages of which nothing is shipped, and SQLite, which is in the public domain.
_NEED_NO_LICENCE = {
    *("ca-certificates", "libsqlite", "packaging", "pip", "setuptools", "tk", "tzdata"),
    *("ucrt", "vc", "vcomp14", "wheel"),
}


def main() -> None:
    for program in ("micromamba", "makensis"):
        if not shutil.which(program):
            sys.exit(f"{program} is not installed; see docs/using/windows.md")
    shutil.rmtree(WORK, ignore_errors=True)
    _add_python()
    _add_libraries()
    _add_licences()
    _draw_icon()
    shutil.copy(HERE / "stop.py", PROGRAM)
    INSTALLER.parent.mkdir(exist_ok=True)
    size_kb = sum(path.stat().st_size for path in PROGRAM.rglob("*")) // 1024
    defined = {"VERSION": VERSION, "PROGRAM": PROGRAM, "OUTPUT": INSTALLER, "SIZE_KB": size_kb}
    _run("makensis", "-V2", "-WX", *(f"-D{x}={y}" for x, y in defined.items()), HERE / "setup.nsi")
    print(f"{INSTALLER}: {INSTALLER.stat().st_size / 1e6:.0f} MB")


def _add_python() -> None:
    # pyserial's wheel lacks its licence, and its conda package has it.
    wanted = ("--override-channels", "-c", "conda-forge", f"python={_PYTHON}", "pyserial")
    _run("micromamba", "create", "-qy", "--platform", "win-64", "-p", CONDA, *wanted)
    unused = shutil.ignore_patterns("site-packages", *_UNUSED)
    shutil.copytree(CONDA / "Lib", PROGRAM / "Lib", ignore=unused)
    for folder, patterns in _TAKEN.items():
        (PROGRAM / folder).mkdir(exist_ok=True)
        for path in (x for pattern in patterns for x in CONDA.glob(pattern)):
            shutil.copy(path, PROGRAM / folder)
    # With this file Python ignores the settings and libraries of any other on the computer.
    search = PROGRAM / f"python{_PYTHON.replace('.', '')}._pth"
    search.write_text("DLLs\nLib\nLib\\site-packages\n")


def _add_libraries() -> None:
    # uv, because pip would choose the dependencies by this computer's system.
    uv = sys.executable, "-m", "uv", "--quiet"
    _run(*uv, "build", "--wheel", "-o", WORK, REPO)
    (wheel,) = WORK.glob("*.whl")
    target = "--python-platform", "x86_64-pc-windows-msvc", "--python-version", _PYTHON
    options = "--only-binary", ":all:", "--link-mode", "copy", "--target", _LIBRARIES
    _run(*uv, "pip", "install", *target, *options, f"{wheel}[postgres]")
    for folder in [_LIBRARIES / "bin", *_LIBRARIES.rglob("tests/")]:
        shutil.rmtree(folder, ignore_errors=True)


def _add_licences() -> None:
    found: dict[str, list[Path]] = {}
    for name, files in _licences():
        found.setdefault(name, []).extend(files)
    for name, files in found.items():
        if not files:
            sys.exit(f"{name} has no licence file, so it cannot be shipped")
        (folder := PROGRAM / "licences" / name).mkdir(parents=True)
        for number, path in enumerate(files, 1):  # many have the same name
            shutil.copy(path, folder / f"{number}-{path.name}")


def _licences() -> Iterator[tuple[str, list[Path]]]:
    for path in CONDA.glob("conda-meta/*.json"):
        package = json.loads(path.read_bytes())
        if package["name"] not in _NEED_NO_LICENCE:
            texts = Path(package["link"]["source"], "info/licenses").rglob("*")
            yield f"{package['name']}-{package['version']}", [x for x in texts if x.is_file()]
    for library in distributions(path=[str(_LIBRARIES)]):
        named = ("LICEN", "COPYING", "NOTICE")
        files = [_LIBRARIES / x for x in library.files or () if any(y in str(x) for y in named)]
        yield f"{library.name}-{library.version}", [x for x in files if x.is_file()]


def _draw_icon() -> None:
    """The page's drop."""
    draw = ImageDraw.Draw(icon := Image.new("RGBA", (256, 256)))
    draw.rounded_rectangle((0, 0, 255, 255), 56, "#1f5f8b")
    draw.ellipse((68, 92, 188, 212), "white")
    draw.polygon([(128, 40), (178, 120), (78, 120)], "white")
    draw.line((64, 152, 136, 152), "#1f5f8b", 13)
    icon.save(PROGRAM / "gravibox.ico")


def _run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True)


if __name__ == "__main__":
    main()

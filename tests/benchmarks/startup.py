"""Times the commands that compute nothing, against importing click, pydantic and rich."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gravibox.cli import cli

TARGET_RATIO = 2
ROUNDS = 7
WEEK = Path(__file__).parents[2] / "examples" / "week"
# pydantic and rich load lazily, so the yardstick names the classes that a program would use.
LIBRARIES = "import click; from pydantic import BaseModel; from rich.console import Console"
LISTINGS = (
    *("--help", "--version", "records", "records --json", "review", "boxes", "limits"),
    *("jobs list", "instruments list", "keys list", "users list", "tokens list", "check", "init"),
)


def seconds(*arguments):
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def gravibox(command):
    return seconds("-m", "gravibox", *command.split())


def main():
    commands = [*LISTINGS, *(f"{name} --help" for name in cli.list_commands(None))]
    with tempfile.TemporaryDirectory() as folder:
        # An installed wheel has its bytecode, whatever this environment says about writing it.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
        os.chdir(shutil.copytree(WEEK, Path(folder, "week")))
        gravibox("instruments import register.csv --accept-limits --received 2026-03-02")
        gravibox("import pipette readings.csv")
        ratios = {}
        for command in commands:
            # In turns, and the quickest of each, so that the machine's other work cancels out.
            rounds = [(gravibox(command), seconds("-c", LIBRARIES)) for _ in range(ROUNDS)]
            own_s, libraries_s = map(min, zip(*rounds, strict=True))
            ratios[command] = own_s / libraries_s
            print(f"gravibox {command:20} {1000 * own_s:4.0f} ms, {ratios[command]:.1f} times")
        os.chdir(WEEK)
    missed = [command for command, ratio in ratios.items() if ratio > TARGET_RATIO]
    print(f"Above {TARGET_RATIO} times the libraries' import: {', '.join(missed) or 'none'}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

"""Installs Gravibox with the lowest version of each library that it allows, and tests it.

python -m tests.floors [NAME==VERSION ...]    tries those versions in place of their floors
"""

import subprocess
import sys
import tempfile
from pathlib import Path

REPO = Path(__file__).parent.parent
# Heavy libraries are imported lazily, so the demo alone would not load them all.
IMPORT_ALL = """
import importlib, pkgutil, gravibox
for each in pkgutil.walk_packages(gravibox.__path__, "gravibox."):
    if not each.name.endswith(("__main__", "board_main")):
        importlib.import_module(each.name)
"""


# The tests that lean on each library, the slow ones too. The whole suite would take too long.
TESTS = """
    tests/host/balance/test_converters.py tests/host/calculate/test_workbooks.py
    tests/host/certificate tests/host/crosscheck/test_libraries.py tests/host/export
    tests/host/install/test_install.py tests/host/lab/test_week.py tests/host/settings/test_edit.py
    tests/host/sheets tests/host/sync/test_brokers.py tests/host/web/test_serve.py
    tests/host/web/test_record_pages.py tests/store/test_copies.py tests/store/test_due.py
    tests/store/test_postgres.py
"""
TOOLS = "dcclib==0.3.0 hypothesis iapws playwright pypdf pytest pytest-xdist"


def main(tried):
    with tempfile.TemporaryDirectory() as folder:
        home, pins = Path(folder, "venv"), Path(folder, "pins.txt")

        def run(*command, cwd=REPO, **streams):
            if status := subprocess.run(command, cwd=cwd, **streams).returncode:
                sys.exit(status)

        def pip(verb, *arguments, **streams):
            run(sys.executable, "-m", "uv", "pip", verb, "-p", home, *arguments, **streams)

        run(sys.executable, "-m", "uv", "venv", "-q", "--python", sys.executable, home)
        pins.write_text("\n".join(tried))
        lowest = ["--resolution", "lowest-direct", "--extra", "postgres", "-r", "pyproject.toml"]
        pip("install", "-q", "--override", pins, *lowest, ".")
        with pins.open("w") as file:
            pip("freeze", "-q", stdout=file)
        pip("install", "-q", "--override", pins, *TOOLS.split())  # which must raise no library
        python = home / "bin/python"
        run(python, "-c", IMPORT_ALL, cwd=folder)
        run(python, "-m", "gravibox", "demo", cwd=folder, stdout=subprocess.DEVNULL)
        run(python, "-m", "pytest", "-q", "-n", "auto", "--disable-warnings", *TESTS.split())


if __name__ == "__main__":
    main(sys.argv[1:])

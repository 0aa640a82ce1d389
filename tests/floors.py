"""Installs Gravibox with the lowest version of each library that it allows, and uses it.

python -m tests.floors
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


def main():
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [Path(folder, "venv", "bin", program), *arguments]
            return subprocess.check_output(command, cwd=folder, text=True)

        uv, home = [sys.executable, "-m", "uv", "--quiet"], Path(folder, "venv")
        subprocess.run([*uv, "venv", "--python", sys.executable, home], check=True)
        lowest = ["--resolution", "lowest-direct", "--extra", "postgres", "-r", "pyproject.toml"]
        subprocess.run([*uv, "pip", "install", "-p", home, *lowest, "."], cwd=REPO, check=True)
        run("python", "-c", IMPORT_ALL)
        if run("gravibox", "demo").count("Box and host agree") != 2:
            sys.exit("The demo's box and host do not agree.")
        record = run("gravibox", "export").splitlines()[-1].split(",")[0]
        run("gravibox", "review", record, "approve", "--name", "Approver 1", "--reason", "Checked")
        for name in ("certificate.pdf", "certificate.xml"):
            run("gravibox", "certificate", record, "-o", name)
        run("gravibox", "export", "-o", "results.xlsx")
        Path(folder, "list.csv").write_text(
            "id,procedure,nominal_ml,due\nF1,contained,5,2030-12-31"
        )
        run("gravibox", "instruments", "import", "list.csv")
        run("gravibox", "instruments", "list", "-o", "due.ics")
        if "DTSTART;VALUE=DATE:20301231" not in Path(folder, "due.ics").read_text():
            sys.exit("The calendar lacks the due date.")
        run("gravibox", "verify")
    print("The demo, its certificates and its export work on the lowest versions.")


if __name__ == "__main__":
    main()

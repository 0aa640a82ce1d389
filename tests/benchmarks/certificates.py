"""How long forty signed certificates take, through the commands, with Python's start-up."""

import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from gravibox.report.certificate.signature import PASSWORD_VARIABLE, is_signed
from tests.support.lab import save_item
from tests.support.signing import LABORATORY, Authority

TARGET_S = 10
WEEK = Path(__file__).parents[2] / "examples" / "week"


def main(folder):
    data = folder / "lab"

    def run(*arguments):
        """Its output, and its seconds on the clock and on the processor."""
        command = [sys.executable, "-m", "gravibox", *arguments, "--data", data]
        began_s, before = time.perf_counter(), os.times()
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        busy_s = sum(os.times()[2:4]) - sum(before[2:4])
        return done.stdout, time.perf_counter() - began_s, busy_s

    run("instruments", "import", WEEK / "register.csv", "--accept-limits")
    ids = [
        x["id"] for x in json.loads(run("import", "pipette", WEEK / "readings.csv", "--json")[0])
    ]
    os.environ[PASSWORD_VARIABLE] = "benchmark"
    (data / "key.p12").write_bytes(Authority().pkcs12("benchmark"))
    save_item(data, "laboratory", {"name": LABORATORY})
    save_item(data, "certificates", {"signing_key": "key.p12"})
    steps = {
        "Approving, which draws and signs them": run(
            "review", *ids, "approve", "--name", "Approver 1", "--reason", "Checked"
        ),
        "Writing the ZIP file": run("certificate", *ids, "-o", folder / "job.zip"),
    }
    with zipfile.ZipFile(folder / "job.zip") as archive:
        signed = sum(is_signed(archive.read(name)) for name in archive.namelist())
    print(
        f"{len(ids)} certificates, {signed} signed files; the target is {TARGET_S} s for each step"
    )
    for name, (_, clock_s, busy_s) in steps.items():
        print(f"{name:40} {clock_s:5.1f} s, {busy_s:5.1f} s of processor time")
    return int(signed != 80 or any(clock_s > TARGET_S for _, clock_s, _ in steps.values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))

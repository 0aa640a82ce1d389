"""Forty pipettes, from the customer's list to signed certificates."""

import csv
import io
import json
import shutil
import zipfile

import pytest

from tests.support.browser import chromium
from tests.support.lab import save_item
from tests.support.page import pdf_pages, serving
from tests.support.signing import LABORATORY, Authority, new_key, pem
from tests.support.week import READINGS, REGISTER, SETTINGS, work_the_week


def check(path):
    """P-007 was made 1.6 % low, which is twice its limit."""
    archive = zipfile.ZipFile(path)
    rows = list(csv.DictReader(io.StringIO(archive.read("summary.csv").decode("utf-8-sig"))))
    assert sorted(row["instrument"] for row in rows) == [f"P-{n:03}" for n in range(1, 41)]
    assert [row["instrument"] for row in rows if "Pass" not in row["verdict"]] == ["P-007"]
    assert len({row["certificate"] for row in rows}) == 40 and len(archive.namelist()) == 82
    return archive, rows


@pytest.mark.slow
def test_in_a_browser_it_takes_at_most_15_actions(data, lab):
    key = new_key()
    data.mkdir(exist_ok=True)
    shutil.copy(SETTINGS, data)
    save_item(data, "laboratory", {"name": LABORATORY})
    (data / "key.pem").write_bytes(pem(key) + pem(Authority().certify(key, LABORATORY)))
    (data / "key.pem").chmod(0o600)
    save_item(data, "certificates", {"signing_key": "key.pem", "number": "C{serial:03}"})
    with serving(data) as served, chromium() as browser:
        tab = browser.new_page()
        tab.set_default_timeout(180_000)
        actions, path = work_the_week(tab, served.url)
        archive, rows = check(path)
    assert actions <= 15
    assert {row["state"] for row in rows} == {"signed"}
    text = " ".join(pdf_pages(archive.read(rows[0]["file"])))
    assert "Date of receipt 2026-03-02" in text and "Approved by Operator 2" in text
    assert json.loads(lab("jobs", "list", "--json").out)[0]["counts"]["issued"] == 40


@pytest.mark.slow
def test_at_the_terminal_it_takes_four_commands_from_no_data_folder(lab, tmp_path):
    assert lab("instruments", "import", REGISTER, "--accept-limits").status == 0
    ids = [each["id"] for each in json.loads(lab("import", "pipette", READINGS, "--json").out)]
    assert lab("review", *ids, "approve", "--name", "Operator 2", "--reason", "Checked").status == 0
    assert lab("certificate", *ids, "-o", tmp_path / "job.zip").status == 0
    assert {row["state"] for row in check(tmp_path / "job.zip")[1]} == {"unsigned"}

"""The firmware of each earlier release, kept as a fixture, against today's host."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from gravibox.box.sync.exchange import Exchange
from gravicore.record import decode_line
from tests.support.released import EDITIONS, RELEASED, unpacked

TESTS = Path(__file__).parents[2]
METER = 'procedure = "meter"\nq1_l_h = 25\nq3_l_h = "2.5 m3/h"\n'
LAB = f"""format = 1
[[method]]\nname = "accredited"\ncmc_pct = 0.1
budget_lines = [{{ name = "Tip", value_pct = 0.02, distribution = "rectangular" }}]
[[instrument]]\nid = "eu"\n{METER}limit = "eu-water-meter"
[[instrument]]\nid = "oiml"\n{METER}limit = "oiml-r49-class1"
[[instrument]]\nid = "pipette"\nprocedure = "pipette"\nnominal_ml = "200 µL"\nmethod = "accredited"
limit = "iso8655-2-2022"\ndisplacement = "positive"
[[method]]\nname = "trap"\nu_trap_g = 0.0002
[[instrument]]\nid = "small"\nprocedure = "pipette"\nnominal_ml = "2 µL"\nmethod = "trap"
[[equipment]]\nid = "balance-1"\nkind = "balance"\nloads_g = [50]\nerrors_g = [0.0001]
expanded_g = [0.0002]
"""


@pytest.fixture(params=EDITIONS)
def edition(request):
    return request.param


@pytest.fixture
def runs(edition):
    records = (raw for name, raw in RELEASED[edition].items() if "recording" not in name)
    return [[decode_line(line) for line in raw.splitlines()[:-1]] for raw in records]


@pytest.fixture
def sync(site, store, root, tmp_path, edition):
    program = TESTS / "support/released_box.py", unpacked(edition, "firmware", tmp_path / "code")

    def run(runs):
        (tmp_path / "runs.json").write_text(json.dumps(runs))
        exchange, pipe = Exchange(site.data, store, "usb"), subprocess.PIPE
        command = [sys.executable, "-I", "-S", *program, root, tmp_path / "runs.json"]
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as box:
            for line in box.stdout:
                if line.startswith("{"):
                    return json.loads(line)
                answer = exchange.answer(bytes.fromhex(line)) or b""
                print(answer.hex(), file=box.stdin, flush=True)
        pytest.fail("the released firmware stopped")

    return run


def test_its_records_arrive_and_keep_their_results(site, store, sync, runs, gravibox, status):
    outcome = sync(runs)
    assert outcome == {"problem": None, "backlog": 0, "clock_trusted": True, "plans": {}}
    stored = [[decode_line(line) for line in raw.splitlines()[1:-1]] for raw in site.stored()]
    assert stored == [lines[1:] for lines in runs]
    assert [each.check.problems for each in store.records()] == [[]] * len(runs)
    assert status()["problems"] == [] and gravibox("verify", *site.options).status == 0


def test_it_takes_a_key_settings_and_lists_that_it_can_follow(
    site, root, sync, runs, edition, caplog
):
    (site.data / "lab.toml").write_text(LAB, encoding="utf-8")
    site.write_settings('[balance]\nfamily = "sbi"\n')
    site.keyring.rotate("bench-1")
    outcome = sync(runs[:1])
    assert (outcome["problem"], outcome["backlog"]) == (None, 0)
    plans = {"eu": ["Q1", "Q2", "Q3"], "pipette": ["200 µL", "100 µL", "20 µL"]}
    assert outcome["plans"] == plans | ({"oiml": plans["eu"]} if edition > 1 else {})
    assert "not sent instrument small: u_trap_g needs newer firmware" in caplog.text
    settings = json.loads((root / "settings.json").read_bytes())
    assert settings["key_id"] == site.keyring.current("bench-1")[0]
    assert settings["balance"]["family"] == "sbi"


@pytest.mark.parametrize("edition", [1])
@pytest.mark.parametrize("family", ["generic", "toledo-continuous"])
def test_it_is_not_sent_a_balance_that_would_stop_it_starting(
    site, root, sync, runs, caplog, family
):
    site.write_settings(f'[balance]\nfamily = "{family}"\nmode = "stream"\n')
    assert sync(runs[:1])["backlog"] == 0
    assert family not in (root / "settings.json").read_text()
    assert f"{family} needs newer firmware" in caplog.text

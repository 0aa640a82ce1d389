"""Cuts the power at every flash write and erase of the firmware (docs/auditing/reliability.md)."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from gravibox.box.sync.exchange import Exchange
from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.records.seal import is_authentic
from gravibox.simulator import unix_port
from gravibox.simulator.bench import scenarios
from tests.support.micropython import REPO
from tests.support.site import Site

STAGES = ("first run", "new segment", "timed series", "resume", "reclaim", "settings")
TARGET_CUTS = 1000
_KEY = bytes.fromhex(scenarios.KEY_HEX)


def confirmed(titles):
    """How many readings the display had confirmed, by moving on from their steps."""
    return max(len([title for title in titles if not title.endswith("Saved")]) - 1, 0)


def judge_run(stage, uncut, titles, found):
    """What became of the run, or AssertionError."""
    whole = parse_record(uncut["record"].encode())
    assert confirmed(uncut["shown"]) == len(whole.groups[0].observations), "the display is misread"
    assert (uncut["first_held"] > 1) == (stage == "reclaim"), "the stage misses its point"
    assert found["older_records_safe"] and not found["corrupt"], "an older record is lost"
    records = [parse_record(text.encode()) for text in found["records"]]
    prev = whole.header["prev"]
    journal = (records[0] if stage == "first run" else whole).header["journal"]
    for seq, record in enumerate(records, whole.header["seq"]):
        assert record.header["journal"] == journal, "a new journal"
        assert record.header["seq"] == seq, "a number is reused or skipped"
        assert record.header["prev"] == prev, "the chain is broken"
        prev = record.seal["sha256"]
        assert is_authentic(record, _KEY) and check_record(record).agree, "a record is wrong"
    record, count = records[0], confirmed(titles)
    if titles:
        assert record.header == whole.header, "a number is reused"
        kept = record.groups[0].observations[:count]
        assert kept == whole.groups[0].observations[:count], "a confirmed weighing is lost"
    if titles and titles[-1].endswith("Saved"):
        assert record.raw == whole.raw, "a saved record has changed"
    assert record.complete, "it did not resume"
    assert len(record.groups[0].accepted) == len(whole.groups[0].accepted), "a step is repeated"
    return "resumed" if record.notes else "not begun, or finished"


def judge_settings(stage, uncut, heard, found):
    before, after, files = uncut["before"], uncut["after"], found["files"]
    assert all(before[name] != after[name] for name in after), "the stage misses its point"
    assert all(files[name] in (before[name], after[name]) for name in after), "a file is torn"
    assert heard["key_id"] in (before["key"][0], files["key"][0]), "a key in use is forgotten"
    assert files["settings"] == before["settings"] or files["ca.pem"], "a certificate is missing"
    assert found["backlog"] >= 2 - heard["receipts"], "a record without a receipt is dropped"
    assert (found["synced"]["after"], found["synced"]["backlog"]) == (after, 0), "sync is stuck"
    return "all new" if files == after else "caught up at the next sync"


def host_with_news(folder):
    """A site whose box is due a key, a certificate, settings and a list."""
    site, box = Site(folder), scenarios.box_of("contained")
    site.keyring.add(box, scenarios.KEY_ID, _KEY)
    site.keyring.rotate(box)
    site.write_settings('simulated = true\n[broker]\nhost = "127.0.0.1"\nca = "ca.pem"\n', box)
    (site.data / "boxes/ca.pem").write_text("certificate\n" * 100)
    operators = (f'[[operator]]\nname = "Operator {n}"\n' for n in range(200))
    (site.data / "lab.toml").write_text("".join(operators))
    return site, site.data / "keys" / f"{box}.json"


def run_stage(stage, seed=1, most=None, prelude=""):
    """Returns (a count of each outcome, failures). `prelude` is code to run on the box first."""
    judge = judge_settings if stage == "settings" else judge_run
    outcomes, failures, printed = Counter(), [], ""
    program = f"{prelude}\nfrom tests.soak.cuts import main\nmain()"
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            unix_port.micropython_command("-c", program, heap="16M"),
            env=unix_port.micropython_environment(REPO),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        ) as box,
    ):
        site, key_file = host_with_news(Path(folder))
        keys = key_file.read_bytes()
        with site.open() as store:
            exchange = Exchange(site.data, store, "usb")
            print(json.dumps([stage, seed, most]), file=box.stdin, flush=True)
            for line in box.stdout:
                if not line.startswith('["'):
                    printed += line
                    continue
                (kind, content), reply = json.loads(line), None
                if kind == "message":
                    reply = (exchange.answer(bytes.fromhex(content)) or b"").hex()
                else:
                    key_file.write_bytes(keys)  # the next cut falls before the old key retired
                if kind == "uncut":
                    uncut = content
                elif kind == "cut":
                    try:
                        assert "error" not in content["found"], content["found"]["error"]
                        outcomes[judge(stage, uncut, content["witness"], content["found"])] += 1
                    except (AssertionError, ValueError, IndexError) as error:
                        failures.append(f"change {content['change']}, {content['tear']}: {error}")
                with suppress(BrokenPipeError):
                    print(json.dumps(reply), file=box.stdin, flush=True)
    if box.returncode:
        failures.append(f"the box's process failed: {printed[-2000:]}")
    return outcomes, failures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="decides how each write is torn")
    seed, began_s = parser.parse_args().seed, time.monotonic()
    if not unix_port.has_micropython():
        sys.exit("littlefs needs the MicroPython Unix port, which is not installed")
    cuts = failed = 0
    for stage in STAGES:
        outcomes, failures = run_stage(stage, seed)
        count = outcomes.total() + len(failures)
        cuts, failed = cuts + count, failed + len(failures)
        told = "; ".join(f"{number} {outcome}" for outcome, number in outcomes.most_common())
        print(f"{stage}: {count} cuts, {len(failures)} failures ({told})", flush=True)
        print("".join(f"  {failure}\n" for failure in failures[:10]), end="")
    met = cuts >= TARGET_CUTS and not failed
    print(
        f"{cuts} power cuts, {failed} failures, in {time.monotonic() - began_s:.0f} s;"
        f" target: at least {TARGET_CUTS}, and none: {'met' if met else 'MISSED'}"
    )
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()

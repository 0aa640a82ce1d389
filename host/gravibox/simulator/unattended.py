"""A rehearsal with no keyboard: the scripted operator works, and the box then syncs."""

import time
from collections.abc import Callable

from gravibox.common.errors import CheckFailed
from gravibox.simulator.box import SimulatedBox
from gravibox.simulator.rehearsal import Rehearsal

_STEP_S = 0.1
_SETTLED_S = 5  # online for this long, a box has fetched any new settings and shown any problem
_RETRYING_S = 20  # time for a few more rounds, and for new settings to be rolled back
_SILENT_S = 90  # a box waits up to 60 s for its broker before it names a problem
_ROLLED_BACK = "old network"
# By a word of the problem on the display; the first that fits
_ADVICE = {
    _ROLLED_BACK: "Correct [broker] in {path}; the box takes it at its next sync.",
    "password": "Check the username and password in {path} against the broker's. An embedded "
    "broker must also serve this data folder.",
    "certificate": "Check that ca in {path} signed the broker's certificate, and that the "
    "certificate names the host given there.",
    "host": "Check that sync runs on this very data folder, and that it can store records.",
    "": "Check that the broker runs, and the host, port and TLS in {path}.",
}


def work(
    box: SimulatedBox, rehearsal: Rehearsal, runs: int, stay: bool, say: Callable[[str], None]
) -> None:
    """Return once the host has every record, or raise CheckFailed. With `stay`, do neither."""
    box.close_unfinished_run()
    box.set("attended", True)
    for run in range(runs):
        box.wait_for("OK home")
        box.wait_for("OK pick")
        say(f"calibration {run + 1} of {runs} is done")
    state, problem, resets, since_s = "", "", box.resets, time.monotonic()
    while True:
        rehearsal.refuse_real_key()
        box.wait(int(_STEP_S * 1000))
        time.sleep(_STEP_S)  # the network does not run on the bench's clock
        shown, trouble = _home(box.rows)
        if box.resets != resets:
            resets, state, problem, since_s = box.resets, "", "", time.monotonic()
            say("restarted")
        if shown and shown != state:
            state, problem, since_s = shown, "", time.monotonic()
            say(state)
        if trouble and trouble != problem:
            since_s, problem = since_s if problem else time.monotonic(), trouble
            say(f'shows "{problem}". {_advice(problem, rehearsal)}')
        limit_s = _SETTLED_S if state == "online" else _RETRYING_S if problem else _SILENT_S
        if not stay and time.monotonic() - since_s > limit_s:
            break
    if state != "online":
        shown = problem or state or box.text
        raise CheckFailed(f'{rehearsal.name} did not sync, and keeps its records: "{shown}"')
    if _ROLLED_BACK in problem:
        raise CheckFailed(f"{rehearsal.name} synced, but only under its earlier settings")


def _home(rows: list[str]) -> tuple[str, str]:
    """Read the link's state and its problem off the home screen, as a person at the site would."""
    if not rows[0].startswith("Gravibox"):
        return "", ""
    problem = " ".join(rows[5:7]).strip() if rows[5].startswith("! ") else ""
    return rows[0].removeprefix("Gravibox").strip(), problem[2:]


def _advice(problem: str, rehearsal: Rehearsal) -> str:
    word = next(each for each in _ADVICE if each in problem)
    edited = " After an edit of that file, give --reinstall." * (word not in ("host", _ROLLED_BACK))
    return _ADVICE[word].format(path=rehearsal.path) + edited

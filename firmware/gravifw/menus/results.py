"""The runs that the box still holds, synced or not, and their pages.

The box does not sync meanwhile, so each screen closes by itself if it is left alone.
"""

from gravifw import overlays
from gravifw.storage.journal import CorruptRecord
from gravifw.ui import dialogs
from gravifw.ui.layout import page, plain, spread
from gravifw.ui.screen import COLUMNS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.box import Box
    from gravifw.run.ending import Stored

_ROWS = 5


async def browse(box: "Box") -> None:
    """List the runs, newest first. Only one screen of them is read at a time."""
    panel, newest = box.panel, box.journal.last_seq
    count = newest + 1 - box.journal.first_seq
    if not count:
        await dialogs.tell(
            panel, "Results", "The box holds no runs.", timeout_ms=dialogs.UNATTENDED_MS
        )
    chosen, first = 0, -1
    while count:
        if first != chosen // _ROWS * _ROWS:
            first = chosen // _ROWS * _ROWS
            panel.busy()
            runs = [_heading(box, newest - at) for at in range(first, min(first + _ROWS, count))]
        body = dialogs.menu_rows([label for label, _ in runs], chosen - first, _ROWS)
        body += plain([runs[chosen - first][1]], 1)
        panel.show(page(spread("Results", "%d/%d" % (chosen + 1, count)), body, "↑↓ OK open  BACK"))
        key = await panel.key(dialogs.UNATTENDED_MS)
        if key in (None, "back"):
            return
        if key == "ok":
            try:
                await _open(box, newest - chosen)
            except CorruptRecord:
                text = "The box's copy of record %d is damaged." % (newest - chosen)
                await dialogs.tell(panel, "Results", text, timeout_ms=dialogs.UNATTENDED_MS)
        chosen = dialogs.moved(chosen, key, count)


async def show_saved(box: "Box") -> None:
    run, hint = _stored(box, box.journal.last_seq), "OK home  ↓ more"
    count = _meters(run)
    if count == 1:
        box.panel.show(run.screen("Saved", hint))
        return
    passed: list[str] = []
    others: list[str] = []
    for seq in range(run.seq + 1 - count, run.seq + 1):
        del run
        run = _stored(box, seq)
        verdict, remarks = run.verdict()
        verdict += " (dep.)" * (verdict == "PASS" and bool(remarks))
        # A long id is shown by its end, where ids differ.
        row = spread(run.log.setup["instrument"]["id"][len(verdict) + 1 - COLUMNS :], verdict)
        (passed if verdict == "PASS" else others).append(row)
    rows = others + passed
    if rows[_ROWS + 1 :]:
        rows[_ROWS:] = ["and %d %s" % (count - _ROWS, "more" if others[_ROWS:] else "that pass")]
    box.panel.show(page(spread("%d meters" % count, "Saved"), plain(rows, _ROWS + 1), hint))


def _meters(run: "Stored") -> int:
    """Return how many records end with this one and share its tank."""
    return run.log.setup["shared"]["place"] if "shared" in run.log.setup else 1


async def latest(box: "Box") -> None:
    if _meters(_stored(box, box.journal.last_seq)) > 1:
        await browse(box)
    else:
        await _show_points(box, box.journal.last_seq)


def _heading(box: "Box", seq: int) -> "tuple[str, str]":
    """Return a run's row in the list, and when it began."""
    from gravifw.run.ending import lines_of

    try:
        for line in lines_of(box, seq):
            if line[0] == "header":
                began = line[1]["utc"][:16].replace("T", " ") + " UTC"
                began = began if line[1]["clock_trusted"] else "Clock was not set"
            elif line[0] == "setup":
                return "%d %s" % (seq, line[1]["instrument"]["id"]), began
    except CorruptRecord:
        pass
    return "%d (damaged)" % seq, ""


def _stored(box: "Box", seq: int, point: "int | None" = None) -> "Stored":
    box.panel.busy()
    from gravifw.run.ending import Stored

    return Stored(box, seq, point)


async def _open(box: "Box", seq: int) -> None:
    run = _stored(box, seq)
    has_points = bool(run.points)
    screen = run.screen(run.log.header["utc"][5:10], "OK more  BACK" if has_points else "BACK")
    del run  # the pages need its room
    while True:
        box.panel.show(screen)
        if await box.panel.key(dialogs.UNATTENDED_MS) in (None, "back") or not has_points:
            return
        await _show_points(box, seq)


async def _show_points(box: "Box", seq: int) -> None:
    """Show the pages of a run's only test point, or of each that the operator picks."""
    run = _stored(box, seq)
    title, several = run.log.setup["instrument"]["id"], bool(run.points[1:])
    points = [(x.phase, at, _row(x.label, x.verdict)) for at, x in enumerate(run.points)]
    del run
    phases, chosen = sorted({each[0] for each in points}), 0
    if phases[1:]:
        phase = await dialogs.choose(box.panel, title, phases, "", 0, dialogs.UNATTENDED_MS)
        if phase is None:
            return
        title, points = spread(title, phases[phase]), [x for x in points if x[0] == phases[phase]]
    labels = [each[2] for each in points]
    while labels:
        if labels[1:]:
            picked = await dialogs.choose(
                box.panel, title, labels, "", chosen, dialogs.UNATTENDED_MS
            )
            if picked is None:
                return
            chosen = picked
        run = _stored(box, seq, points[chosen][1])
        overlays.discard(("gravifw.run.ending",))
        from gravifw.run import details

        await details.show(box.panel, run.log, run.group, run.result, several)
        del run
        if not labels[1:]:
            return


def _row(label: str, verdict: str) -> str:
    """Fit a point into the 20 columns after a list's marker, without cutting a number."""
    label = label.partition(" as-")[0].replace(" ch ", " ch")
    verdict = verdict.replace("conditional-", "cond. ")
    if len(label + verdict) >= COLUMNS - 1:
        verdict = verdict.replace("cond. ", "c.") if verdict[0] == "c" else "-"
    return spread(" " + label, verdict)[1:]

"""The runs that the box still holds, synced or not, and their pages.

The box does not sync meanwhile, so each screen closes by itself if it is left alone.
"""

from gravifw.run.ending import Stored, lines_of, short
from gravifw.storage.journal import CorruptRecord
from gravifw.ui import dialogs
from gravifw.ui.layout import page, plain, spread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.box import Box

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
    box.panel.show(Stored(box, box.journal.last_seq).screen("Saved", "OK home  ↓ more"))


async def latest(box: "Box") -> None:
    await _show_points(box, Stored(box, box.journal.last_seq))


def _heading(box: "Box", seq: int) -> "tuple[str, str]":
    """Return a run's row in the list, and when it began."""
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


async def _open(box: "Box", seq: int) -> None:
    box.panel.busy()
    run = Stored(box, seq)
    while True:
        hint = "OK more  BACK" if run.points else "BACK"
        box.panel.show(run.screen(run.log.header["utc"][5:10], hint))
        if await box.panel.key(dialogs.UNATTENDED_MS) in (None, "back") or not run.points:
            return
        await _show_points(box, run)


async def _show_points(box: "Box", run: Stored) -> None:
    """Show the pages of a run's only test point, or of each that the operator picks."""
    from gravifw.run import details

    labels = [_row(each.label, each.verdict) for each in run.points]
    title, chosen = run.log.setup["instrument"]["id"], 0
    while labels:
        if labels[1:]:
            picked = await dialogs.choose(
                box.panel, title, labels, "", chosen, dialogs.UNATTENDED_MS
            )
            if picked is None:
                return
            chosen = picked
        box.panel.busy()
        point = Stored(box, run.seq, chosen) if chosen else run
        await details.show(box.panel, point.log, point.group, point.result, bool(labels[1:]))
        if not labels[1:]:
            return


def _row(label: str, verdict: str) -> str:
    # A list's row has 20 columns, after its marker.
    return spread(" " + label.replace("as-", "").replace(" ch ", "/"), short(verdict))[1:]

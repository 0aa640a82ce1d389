"""A run from its start, or from where it was cut short, to its record in the store."""

import asyncio
import logging
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from threading import Event, Thread

from gravibox.common.atomic import sync_folder
from gravibox.common.clock import utc_now
from gravibox.common.errors import CheckFailed
from gravibox.measure import folders
from gravibox.measure.box_on_host import BoxOnHost, WeightSource
from gravibox.measure.dialog import Dialog, Prompt, Stopped
from gravibox.measure.folders import Unfinished
from gravibox.measure.live import LiveBalance
from gravibox.measure.replay import RecordedBalance
from gravibox.measure.run_request import FINEST_G, RunRequest, without_verdict
from gravibox.measure.typed import TypedView, scale_step_g
from gravibox.measure.unattended import carry_out
from gravibox.measure.view import DialogLog, DialogView
from gravibox.records import IMPORT_BOX, MEASURE_BOX
from gravibox.records.keys import Keyring
from gravibox.records.model import Record
from gravibox.records.parse import parse_record
from gravibox.report import formats
from gravibox.sheets.logs import Recording
from gravibox.store import Store
from gravibox.store.intake import take_in
from gravicore import EDITION, VERSION, foresight, warnings
from gravicore.record import record_id
from gravicore.shapes.record import Note, Opening, Origin
from gravicore.shapes.setup import Setup
from gravifw.errors import Fault
from gravifw.menus.resume import reload
from gravifw.run.sharing import write_others
from gravifw.storage.journal import Journal

_FROM_COMPUTER = "Measured from a computer, which read the balance directly."
_UNREMARKABLE_S = 5


@dataclass(frozen=True)
class Runs:
    """The runs of one laboratory. Each method that measures returns its (first) record's id."""

    store: Store

    @property
    def data_dir(self) -> Path:
        return self.store.data_dir

    def start(self, asked: RunRequest, balance: WeightSource, dialog: Dialog) -> str:
        with folders.opened(self.data_dir) as (folder, journal):
            box = self._box(balance, dialog, journal)
            log = DialogLog(box)
            try:
                setup, note = asked.resolve(asyncio.run(_last_digit_g(box)))
                view = _view(box, log, setup)
                is_meter = setup["instrument"]["procedure"] == "meter"
                if isinstance(view, TypedView) and is_meter and _lacks_resolution(setup):
                    setup, note = asked.resolve(asyncio.run(scale_step_g(view, setup)))
                # Only tell these: a question would use up a line of a script's answers.
                if foreseen := _foresee(asked, setup):
                    dialog.foreseen = foreseen
                    dialog.tell(foreseen)
                codes = warnings.for_run(setup, utc_now(), True)
                told = ". ".join(map(formats.warning, codes))
                if codes and not asyncio.run(view.tell("Warning", told)):
                    raise Stopped("nothing was measured")
                if "shared" in setup:
                    setup["shared"]["run"] = journal.next_id
                is_live = isinstance(balance, LiveBalance)
                _begin(box, log, setup, balance.origin, [_FROM_COMPUTER] * is_live + [note])
                _keep_balance(folder, balance)
                carry_out(box, log, view, resumed=False)
            except Stopped:
                if not (journal.corrupt or folders.describe(folder, journal)):
                    folders.remove(folder)
                raise
            return self._store_and_remove(folder, journal)

    def resume(self, name: str, operator: str, balance: WeightSource, dialog: Dialog) -> str:
        with folders.opened(self.data_dir, name) as (folder, journal):
            box = self._box(balance, dialog, journal)
            log = DialogLog(box)
            reload(box, log)
            if log.setup.get("edition") != EDITION:  # one record cannot follow two sets of rules
                log.close("interrupted", "An update changed the methods, so it cannot be resumed")
                return self._store_and_remove(folder, journal)
            dialog.started_ms = log.started_ms
            if ("readings" in log.header, log.header["origin"]) != (dialog.typed, balance.origin):
                raise CheckFailed(
                    "a typed run must be resumed by typing, and any other with a balance"
                )
            asyncio.run(_last_digit_g(box))
            _keep_balance(folder, balance)
            if operator and operator != log.setup["operator"]:
                log.note(f"The run was taken over by {operator}.")
            carry_out(box, log, _view(box, log, log.setup), resumed=True)
            return self._store_and_remove(folder, journal)

    def close(self, name: str) -> str:
        """End an unfinished run as interrupted. Its readings go into the store."""
        with folders.opened(self.data_dir, name) as (folder, journal):
            box = self._box(WeightSource(), Dialog(), journal)
            log = DialogLog(box)
            reload(box, log)
            log.close("interrupted", "closed after a restart")
            return self._store_and_remove(folder, journal)

    def unfinished(self) -> list[Unfinished]:
        """The runs that can be resumed, newest first. Stores any that ended and was not stored."""
        found = []
        for name in folders.names(self.data_dir):
            with suppress(folders.InUse), folders.opened(self.data_dir, name) as (folder, journal):
                if run := folders.describe(folder, journal):
                    found.append(run)
                elif journal.corrupt:
                    logging.getLogger(__name__).warning("the run in %s is damaged", folder)
                else:
                    self._tidy(folder, journal)
        return sorted(found, key=lambda run: run.header["utc"], reverse=True)

    def replay(
        self, asked: RunRequest, recording: Recording, start: datetime, dialog: Dialog, again: bool
    ) -> str:
        """Measure from a recording. The file keeps the readings, so no journal is kept."""
        setup, note = asked.resolve(recording.step_g, recorded=True)
        source = (
            f"Imported from {recording.name} (SHA-256 {recording.sha256}), a recording of the "
            "balance's signal. The deliveries were found in it by the step detector."
        )
        with tempfile.TemporaryDirectory() as folder:
            journal, balance = Journal(folder, IMPORT_BOX), RecordedBalance(recording, start)
            box = BoxOnHost(balance, dialog, journal, Keyring(self.data_dir).create(IMPORT_BOX))
            log = DialogLog(box)
            _begin(box, log, setup, "imported", [source, note])
            carry_out(box, log, DialogView(box, log, setup), resumed=False)
            record = _sealed(journal, 1)
        left_s = (recording.samples[-1].at_ms - balance.clock.now_ms()) // 1000
        if left_s > _UNREMARKABLE_S:
            dialog.tell(f"The last {left_s} s of the recording were not needed, and were not read.")
        record, _, outcome, _ = take_in(self.store, record, again)
        if outcome == "duplicate":
            dialog.tell("Already imported: nothing was added.")
        elif outcome == "earlier-edition":
            dialog.tell("Already imported by an earlier edition; --again uses today's.")
        return record.id

    def _box(self, source: WeightSource, dialog: Dialog, journal: Journal) -> BoxOnHost:
        return BoxOnHost(source, dialog, journal, Keyring(self.data_dir).create(MEASURE_BOX))

    def _tidy(self, folder: Path, journal: Journal) -> None:
        if any(line[0] == "end" for line in journal.open_lines()):
            self._box(WeightSource(), Dialog(), journal).seal()
        if journal.last_seq:
            self._store_and_remove(folder, journal)
        else:
            folders.remove(folder)

    def _store_and_remove(self, folder: Path, journal: Journal) -> str:
        write_others(self._box(WeightSource(), Dialog(), journal), 1)
        records = [_sealed(journal, seq) for seq in range(1, journal.last_seq + 1)]
        ids = [take_in(self.store, each).record.id for each in records]
        folders.remove(folder)
        return ids[0]


class Running:
    """A run in a thread of its own, so that a screen can follow it."""

    def __init__(self, dialog: Dialog, work: Callable[[], str]) -> None:
        self.dialog = dialog
        self.record_id: str | None = None
        self.error: Exception | None = None
        # An Event, because after Ctrl-C has interrupted Thread.join, it reports the thread ended.
        self._ended = Event()
        Thread(target=self._run, args=(work,), name="measure", daemon=True).start()

    @property
    def busy(self) -> bool:
        return not self._ended.is_set()

    def wait(self, timeout_s: float | None = None) -> None:
        # In slices, because Windows delivers no Ctrl-C during a wait.
        while not self._ended.wait(timeout_s or 0.2) and timeout_s is None:
            pass

    def _run(self, work: Callable[[], str]) -> None:
        try:
            self.record_id = work()
        except Fault as fault:
            self.error = CheckFailed(str(fault))
        except Exception as error:  # for the screen's thread to report
            self.error = error
        self._ended.set()


def ids_of_run(first: Record) -> list[str]:
    """List the ids of a live run's records: one, or one for each meter on the tank."""
    header, count = first.header, first.setup["shared"]["meters"] if "shared" in first.setup else 1
    return [record_id(header["box"], header["journal"], header["seq"] + n) for n in range(count)]


def _sealed(journal: Journal, seq: int) -> Record:
    return parse_record(b"".join(journal.read(seq)))


def _lacks_resolution(setup: Setup) -> bool:
    return "resolution_g" not in setup["equipment"]["balance"]


def _foresee(asked: RunRequest, setup: Setup) -> str:
    """Say what already keeps a run from a bare pass, while the operator can still put it right."""
    if _lacks_resolution(setup):  # no digits have been typed yet, so assume a fine balance
        setup = asked.resolve(FINEST_G)[0]
    codes = foresight.expected_departures(setup, asked.conditions)
    listed = "; ".join(map(formats.warning, codes))
    departures = listed and f"A pass would have departures: {listed}."
    return f"{without_verdict(setup)} {departures}".strip()


def _view(box: BoxOnHost, log: DialogLog, setup: Setup) -> DialogView:
    return (TypedView if box.dialog.typed else DialogView)(box, log, setup)


def _keep_balance(folder: Path, balance: WeightSource) -> None:
    if isinstance(balance, LiveBalance):
        folders.keep_connection(folder, balance.connection)
    sync_folder(folder / "journal")


async def _last_digit_g(box: BoxOnHost) -> str | None:
    """Wait for the first weight, and return the value of its last digit. None if it is typed."""
    balance = box.balance
    if box.dialog.typed:
        return None
    text = "Press PRINT on the balance" if balance.mode == "print" else "Waiting for a weight"
    while balance.reading is None:
        box.dialog.show(Prompt("wait", text, problem=balance.problem or ""))
        await box.panel.tick()
    return balance.reading.step_g


def _begin(box: BoxOnHost, log: DialogLog, setup: Setup, origin: Origin, notes: list[str]) -> None:
    opening: Opening = {
        "utc": box.wallclock.text(),
        "clock_trusted": True,
        "firmware": VERSION,
        "procedure": setup["instrument"]["procedure"],
        "origin": origin,
        "conditions": "typed",
    }
    if box.dialog.typed:
        opening["readings"] = "typed"
    box.dialog.started_ms = log.started_ms = box.clock.now_ms()
    log.begin(opening, setup, 0)
    for text in notes:
        log.add(("note", Note(text=text, utc=utc_now())))

"""Verifying the store for the page, in the background: a large one takes minutes."""

import threading
from typing import NamedTuple

from gravibox.common.errors import GraviboxError
from gravibox.lab.actor import Actor
from gravibox.lab.laboratory import Laboratory
from gravibox.store import Store, open_store
from gravibox.store.findings import Report
from gravibox.web.site import digest

_PATIENCE_S = 3  # a small store's result comes with the answer to the click


class SignOff(NamedTuple):
    shown: str  # the fingerprint of the problems that the actor saw
    actor: Actor
    reason: str


def fingerprint(report: Report) -> str:
    # A clock problem's message is left out: it quotes the time, which differs at each check.
    return digest([(x.kind, x.subject, x.kind == "clock" or x.message) for x in report.problems])


class Checker:
    def __init__(self) -> None:
        self.report: Report | None = None
        self.notes: list[str] = []
        self.percent = 0
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self, store: Store, sign_off: SignOff | None = None) -> bool:
        """False if a check is under way already."""
        with self._starting:
            if self.running:
                return False
            self.report, self.notes, self.percent = None, [], 0
            thread = threading.Thread(target=self._run, args=(store, sign_off), daemon=True)
            self._thread = thread
            thread.start()
        thread.join(_PATIENCE_S)
        return True

    def _run(self, shared: Store, sign_off: SignOff | None) -> None:
        from gravibox.store.verify import verify

        try:
            # The store is opened again, because verifying reads for long without the lock.
            with open_store(shared.data_dir, shared.url) as store:
                report = verify(store, self._advance)
                if sign_off and report.problems and fingerprint(report) != sign_off.shown:
                    self.notes = ["The problems have changed, so nothing was signed off."]
                elif sign_off and report.problems:
                    laboratory = Laboratory(store, sign_off.actor)
                    self.notes = laboratory.accept_findings(report, sign_off.reason)
                    report = verify(store, self._advance)
                self.report = report
        except (GraviboxError, OSError) as error:
            self.notes = [str(error)]

    def _advance(self, done: int, total: int) -> None:
        self.percent = 100 * done // max(total, 1)

"""Jobs that tests run in real processes, to be killed, starved of disk or raced."""

import itertools
import multiprocessing
import os
import resource
import signal
import sys
from contextlib import suppress

from gravibox.cli import run
from gravibox.common.errors import CheckFailed
from gravibox.store import StoreError, open_store
from tests.support.lab import acting

DEADLINE_S = 180
# Every call through which a store reaches a file, SQLite or PostgreSQL.
_IO_CALLS = {"open", "write", "flush", "fsync", "replace", "unlink", "mkdir", "flock", "execute"}

context = multiprocessing.get_context("forkserver")
# Imported once, so that each of the many processes starts in milliseconds.
context.set_forkserver_preload(
    [
        "pytest",
        "gravibox.lab.laboratory",
        "gravibox.crosscheck.check",
        # An approval recomputes its record, and would otherwise import these two in each process.
        "gravibox.crosscheck.procedures.contained",
        "GTC",
        "gravibox.store.backup",
        "gravibox.store.postgres",
        "gravibox.cli.store",
        "gravibox.cli.instruments",
        "gravibox.cli.review",
        "gravibox.lab.register.plan",
        "gravibox.settings.edit",
        "gravibox.store.folder",
        "rich.progress",
    ]
)


class Job:
    """Runs `function(report, *arguments)`; whatever it passes to `report` survives its death."""

    def __init__(self, function, *arguments, kill_at_call=None, counted=_IO_CALLS):
        self._pipe, far_end = context.Pipe(duplex=False)
        self.process = context.Process(
            target=_main, args=(far_end, function, arguments, kill_at_call, counted), daemon=True
        )
        self.process.start()
        far_end.close()

    def next(self):
        assert self._pipe.poll(DEADLINE_S), "the process is stuck"
        return self._pipe.recv()

    def finish(self):
        """The remaining reports, once the process has ended."""
        reports = []
        with suppress(EOFError), self._pipe:
            while True:
                reports.append(self.next())
        self.process.join(DEADLINE_S)
        assert self.process.exitcode in (0, -signal.SIGKILL)
        return reports

    @property
    def killed(self):
        return self.process.exitcode == -signal.SIGKILL


def _main(pipe, function, arguments, kill_at_call, counted):
    calls = 0

    def count(frame, event, called):
        nonlocal calls
        name = called.__name__ if event == "c_call" else event == "call" and frame.f_code.co_name
        if name in counted:
            calls += 1
            if calls == kill_at_call:
                os.kill(os.getpid(), signal.SIGKILL)

    if kill_at_call:
        sys.setprofile(count)
    function(pipe.send, *arguments)


def add(report, data, url, pairs, barrier=None):
    if barrier:
        barrier.wait(DEADLINE_S)
    with open_store(data, url, create=True) as store:
        for record, check in pairs:
            report((record.id, store.add(record, check)))


def add_and_approve(report, data, url, pair):
    with open_store(data, url, create=True) as store:
        report(store.add(*pair))
        report(acting(store).review(pair[0].id, "approve", "Checked").state)
        report(store.put_state("box", "last", {"id": pair[0].id}))


def approve(report, data, url, record_ids, barrier):
    with open_store(data, url) as store:
        for record_id in record_ids:
            barrier.wait(DEADLINE_S)
            with suppress(CheckFailed):
                acting(store, f"Operator {os.getpid()}").review(record_id, "approve", "Checked")
                report(record_id)


def add_on_a_small_disk(report, data, pairs, room_bytes, opened_first):
    """No file may grow past `room_bytes`, so writes fail part-way. Then room is made."""

    def limit(size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit(resource.RLIM_INFINITY if opened_first else room_bytes)
    with open_store(data) as store:
        report(store.search().total)
        for size in (room_bytes, resource.RLIM_INFINITY):
            limit(size)
            outcomes = []
            for pair in pairs:
                try:
                    outcomes.append(store.add(*pair))
                except StoreError:
                    outcomes.append("refused")
            report(outcomes)


def command(report, *arguments):
    report(run([str(argument) for argument in arguments]))


def kills():
    """For each run of a command, where to kill it: around each write, event and commit."""
    counted = {"fsync", "append_event", "locked"}
    return ({"kill_at_call": call, "counted": counted} for call in itertools.count(1))

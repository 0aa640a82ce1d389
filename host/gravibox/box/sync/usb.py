"""Sync over a box's USB console."""

import errno
import os
import time
from contextlib import suppress
from pathlib import Path

import serial

from gravibox.box.sync.exchange import Exchange
from gravibox.box.sync.status import BoxStatus
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.serial_port import open_serial
from gravibox.settings import box_path, load_box
from gravibox.store import Store
from gravicore import wire

_ADVICE = "it syncs only while it shows its home screen"
_BAUD = 115200
_KNOCK_S = 3.0
_MAX_REFUSALS = 1  # the first line may have begun before the port was opened
# An ESP32's console holds 260 bytes and has no flow control, and the box may leave it unread for
# 100 ms, to collect garbage and draw the display. A Pico's USB has flow control.
_BURST_BYTES = 64
_BURST_S = 0.026
_PICO_BURST_S = 0.006


def sync_port(
    data_dir: Path, store: Store, port: str, patience_s: float = 30, stay: bool = False
) -> BoxStatus:
    """Sync until nothing is left to send either way or, with `stay`, until interrupted."""
    exchange = Exchange(data_dir, store, "usb")
    opened = False
    while True:
        try:
            with _open(port) as line:
                opened = True
                return _sync_over(line, data_dir, exchange, patience_s, stay)
        except OSError as error:
            if not opened:
                raise BadInput(f"{port}: {_cause(error)}") from error
            if not stay:
                raise CheckFailed(f"{port} went away; the box keeps its unsent records") from error
            exchange.troubles.warn(f"{port} went away; waiting for it")  # as when a box restarts
            time.sleep(_KNOCK_S)


def _open(port: str) -> serial.Serial:
    try:
        return open_serial(port, 0.05, _BAUD)
    except ValueError as error:
        raise BadInput(f"{port}: {error}") from error


def _cause(error: OSError) -> str:
    if error.errno == errno.EAGAIN:
        return "another program is using it"
    return os.strerror(error.errno) if error.errno else "it is not a serial port, or is in use"


def _burst_s(data_dir: Path, box: str) -> float:
    with suppress(BadInput, OSError):
        if load_box(box_path(data_dir, box)).board.startswith("pico"):
            return _PICO_BURST_S
    return _BURST_S


def _sync_over(
    line: serial.Serial, data_dir: Path, exchange: Exchange, patience_s: float, stay: bool
) -> BoxStatus:
    held, knock_s = b"", 0.0
    box, burst_s = None, _BURST_S
    progress, progress_s = None, time.monotonic()
    while True:
        if time.monotonic() >= knock_s:
            _write(line, b"\n" + wire.KNOCK + b"\n", burst_s)
            knock_s = time.monotonic() + _KNOCK_S
        *lines, held = (held + line.read(line.in_waiting or 1)).split(b"\n")
        held = held[-wire.MAX_LINE_BYTES :]
        for text in lines:
            message = wire.from_line(wire.LINE_UP, text)
            if reply := message and exchange.answer(message):
                _write(line, wire.to_line(wire.LINE_DOWN, reply), burst_s)
                knock_s = time.monotonic() + _KNOCK_S
        report = exchange.tracker.latest
        if report and report.status.box != box:
            box = report.status.box
            burst_s = _burst_s(data_dir, box)
        if progress != (now := (report is None, exchange.parts)):
            progress, progress_s = now, time.monotonic()
        if stay:
            continue
        if report and report.settled:
            return report.status
        idle_s = time.monotonic() - progress_s
        if failure := _failure(exchange, idle_s >= patience_s, line.port):
            raise CheckFailed(failure)
        if idle_s > 2 * _KNOCK_S:
            exchange.troubles.warn(f"waiting for the box: {_ADVICE}")


def _failure(exchange: Exchange, timed_out: bool, port: str | None) -> str | None:
    report = exchange.tracker.latest
    if exchange.cannot_store:
        return exchange.troubles.last
    if report is None and exchange.refusals.total > _MAX_REFUSALS:
        return exchange.refusals.last
    if not timed_out:
        return None
    if report is None:
        return f"no box answers on {port}: {_ADVICE}"
    box, awaiting = report.status.box, ", ".join(report.status.awaiting)
    return f"{box} stopped with {report.status.backlog} unsent" + (
        f" and has not taken its {awaiting}; is its flash full?" if awaiting else f": {_ADVICE}"
    )


def _write(line: serial.Serial, data: bytes, burst_s: float) -> None:
    try:
        for start in range(0, len(data), _BURST_BYTES):
            line.write(data[start : start + _BURST_BYTES])
            time.sleep(burst_s)
    except serial.SerialTimeoutException:
        line.reset_output_buffer()  # a box in a run reads nothing, and asks again afterwards

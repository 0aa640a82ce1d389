"""`gravibox app`: the page, for someone who starts it from a menu and has no terminal."""

import _thread
import html
import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import time
import traceback
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlsplit

import click
from filelock import FileLock, Timeout
from platformdirs import user_data_path

from gravibox.cli.options import Location, store_option
from gravibox.cli.sync import SyncOptions, broker_options, sync_log
from gravibox.common import ownership
from gravibox.common.atomic import write_atomically
from gravibox.common.errors import BadInput, GraviboxError

ADDRESS_FILE, LOG_FILE = "app-address.txt", "app.log"
_MAX_LOG_BYTES = 1 << 20
_PATIENCE_S = 120  # a first start is slow while a virus scanner reads every library
_PROBLEM_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8">
<title>Gravibox could not start</title>
<body style="font: 1rem/1.5 system-ui; max-width: 40rem; margin: 3rem auto">
<h1>Gravibox could not start</h1><p>{}</p><p>Put that right, and start it again.</p>
<p>Its data folder is <b>{}</b>. The file app.log there may say more. If the folder is
beyond repair, give it another name, start Gravibox again, and restore a backup.</p></html>"""


@click.command()
@click.option(
    "--data",
    type=click.Path(path_type=Path),
    envvar="GRAVIBOX_DATA",
    help="The laboratory's data folder.  [default: Gravibox, among your own application data]",
)
@store_option
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@broker_options
def app(
    data: Path | None, store_url: str | None, no_browser: bool, sync_options: SyncOptions
) -> None:
    """Open the laboratory's page in a browser, and start it first if need be."""
    data = (data or user_data_path("Gravibox", appauthor=False)).absolute()
    try:
        ownership.watch(data)
        data.mkdir(parents=True, exist_ok=True)
        _log_without_a_console(data / LOG_FILE)
        lock = FileLock(data / "app.lock", timeout=0)
        with suppress(KeyboardInterrupt):
            if url := _address_or_lock(data / ADDRESS_FILE, lock):
                click.echo(f"Gravibox is running already, at {url}")
                if not no_browser:
                    webbrowser.open(url)
                return
            try:
                _serve(Location(data, store_url), no_browser, sync_options)
            finally:
                lock.release()
    except Exception as error:
        if not no_browser:
            _show_problem(error, data)
        raise


def _log_without_a_console(path: Path) -> None:
    """Windows starts a program from its menu with no standard streams."""
    if sys.stdout is None or sys.stderr is None:
        is_long = path.exists() and path.stat().st_size > _MAX_LOG_BYTES
        log = path.open("w" if is_long else "a", buffering=1, encoding="utf-8", errors="replace")
        sys.stdout, sys.stderr = sys.stdout or log, sys.stderr or log


def _address_or_lock(path: Path, lock: FileLock) -> str | None:
    """Return the address of a copy that is running, or None once we hold the lock.

    The other copy may be starting or stopping, so this waits for either.
    """
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(Timeout):
            lock.acquire()
            return None
        if port := _last_port(path):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                return f"http://127.0.0.1:{port}/"
        time.sleep(0.2)
    raise BadInput("Gravibox is running already, but does not answer; restart the computer")


def _last_port(path: Path) -> int:
    with suppress(OSError, ValueError):
        return urlsplit(path.read_text("utf-8").strip()).port or 0
    return 0


def _serve(where: Location, no_browser: bool, sync_options: SyncOptions) -> None:
    address = where.data / ADDRESS_FILE
    port = _last_port(address)  # so that a bookmark goes on working
    with suppress(OSError):  # until ours is known, a second start must not open the old one
        address.unlink()

    from gravibox.box.sync import running
    from gravibox.web.access import Access
    from gravibox.web.server import listening
    from gravibox.web.site import Program

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    program = Program(stop=lambda: _thread.interrupt_main(signal.SIGTERM))
    with ExitStack() as stack:
        store = stack.enter_context(where.open(create=True))
        try:
            url, run_page = stack.enter_context(listening(store, Access(), port, program))
        except BadInput:
            url, run_page = stack.enter_context(listening(store, Access(), 0, program))
        write_atomically(address, f"{url}\n".encode())
        click.echo(f"The records in {where.data} are at {url}")
        if not no_browser:  # in a thread, since some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        stack.enter_context(sync_log())
        try:
            stack.enter_context(running(where.data, store, **sync_options))
        except Exception as error:  # most laboratories have no box, and all need the page
            program.sync_trouble = str(error)
            logging.getLogger("gravibox.sync").warning("Boxes cannot sync: %s", error)
        click.echo("Stop it on the page, or with Ctrl-C.")
        run_page()


def _show_problem(error: Exception, data: Path) -> None:
    if isinstance(error, OSError) and error.filename:
        cause = f"{error.filename}: {error.strerror}"
    elif isinstance(error, GraviboxError):
        cause = str(error)
    else:
        cause = traceback.format_exception_only(error)[-1]
    page = _PROBLEM_PAGE.format(html.escape(cause), html.escape(str(data)))
    with suppress(OSError):  # not in the data folder, which may be the problem
        descriptor, name = tempfile.mkstemp(".html", "gravibox-")
        with os.fdopen(descriptor, "w", encoding="utf-8", errors="replace") as file:
            file.write(page)
        webbrowser.open(Path(name).as_uri())

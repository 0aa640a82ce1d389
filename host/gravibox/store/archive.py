"""A backup's file: one ZIP with a snapshot of the store and the data folder's files."""

import json
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path, PureWindowsPath
from typing import BinaryIO, NamedTuple
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, JsonValue, TypeAdapter

from gravibox.common.atomic import literal, patiently, read_file
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.settings import load_lab
from gravibox.store import ledger as ledgers
from gravibox.store.folder import STORE_FOLDER
from gravibox.store.ledger import FILE_NAME, LEDGERS, Progress, Tip
from gravibox.store.model import Document
from gravibox.store.snapshot import Snapshot
from gravibox.store.transfer import copy_entries

OUTSIDE_LOGO = "restored-logo"

# These are about one running program, and mean nothing after a restore.
_TRANSIENT = ("app-address.txt", "app.log", "password-reset.txt")
_MANIFEST = "gravibox-backup.json"
_BATCH = TypeAdapter(dict[int, dict[str, JsonValue]])
# What zipfile, json and pydantic raise on a damaged backup.
_MALFORMED = (
    *(BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, KeyError, TypeError),
)


class _Manifest(BaseModel):
    format: int
    utc: str
    trail_key: str = ""
    tips: dict[str, Tip]
    states: dict[str, dict[str, dict[str, JsonValue]]]
    files: dict[str, int]  # name -> permission bits


class Archive(NamedTuple):
    utc: str
    snapshot: Snapshot
    modes: dict[str, int]  # the permission bits of each file from the data folder


def write_archive(file: BinaryIO, snapshot: Snapshot, data_dir: Path, progress: Progress) -> None:
    def write(ledger: str, batch: dict[int, Document]) -> None:
        archive.writestr(f"{ledger}/{min(batch):012d}.json", json.dumps(batch))

    with ZipFile(file, "w", ZIP_DEFLATED, True, 1) as archive:
        copy_entries(snapshot, write, progress)
        for name, content in snapshot.issued():
            archive.writestr(f"issued/{name}", content)
        # Read the files after the snapshot, so that they include the key of every record in it.
        modes = {}
        for name, source in _files(data_dir).items():
            with suppress(FileNotFoundError):  # a file that was removed meanwhile
                mode = source.stat().st_mode & 0o777
                archive.writestr(f"files/{name}", read_file(source))
                modes[name] = mode
        manifest = _Manifest(
            format=snapshot.format,
            utc=utc_now(),
            trail_key=snapshot.trail_key,
            tips=snapshot.tips,
            states=snapshot.states,
            files=modes,
        )
        archive.writestr(_MANIFEST, json.dumps(vars(manifest)))


@contextmanager
def reading(path: Path, opened: BinaryIO | None = None) -> Iterator[Archive]:
    """Open a backup. Raises BadInput unless every member of the ZIP can be read."""

    def member(name: str) -> bytes | None:
        return archive.read(name) if name in members else None

    def scan(ledger: str, first: int, last: int) -> Iterator[tuple[int, Document]]:
        names = sorted(name for name in members if name.startswith(f"{ledger}/"))
        start, end = (bisect_right(names, f"{ledger}/{at:012d}.json") for at in (first, last))
        for name in names[max(start - 1, 0) : end]:
            try:
                batch = _BATCH.validate_python(json.loads(archive.read(name)))
            except _MALFORMED:
                raise _not_a_backup(path) from None
            yield from ((at, entry) for at, entry in batch.items() if first <= at <= last)

    with nullcontext(opened) if opened else path.open("rb") as file:
        try:
            archive = ZipFile(file)
            about = json.loads(archive.read(_MANIFEST))
            ledgers.require_format(about["format"], path)
            manifest, members = _Manifest.model_validate(about), set(archive.namelist())
            tips = {ledger: manifest.tips[ledger] for ledger in LEDGERS}
            modes = {name: _safe_mode(mode & 0o777) for name, mode in manifest.files.items()}
            if archive.testzip() or not all(_inside(n) and f"files/{n}" in members for n in modes):
                raise BadZipFile
        except BadInput:
            raise
        except _MALFORMED:
            raise _not_a_backup(path) from None
        issued = [name.removeprefix("issued/") for name in members if name.startswith("issued/")]
        snapshot = Snapshot(
            tips,
            manifest.format,
            manifest.trail_key,
            manifest.states,
            scan,
            issued_names=lambda: sorted(filter(FILE_NAME.fullmatch, issued)),
            read_issued=lambda name: member(f"issued/{name}"),
            read_file=lambda name: member(f"files/{name}") if name in modes else None,
        )
        yield Archive(manifest.utc, snapshot, modes)


def _safe_mode(mode: int) -> int:
    """Windows has no permission bits, and reports every file, keys too, as open to everyone."""
    return mode & 0o700 if mode in (0o444, 0o555, 0o666, 0o777) else mode


def _not_a_backup(path: Path) -> BadInput:
    return BadInput(f"{path} is not a gravibox backup, or is damaged")


def _files(data_dir: Path) -> dict[str, Path]:
    """List the files to back up: all but the store, locks, drafts, tips and other backups."""
    found = {k: x for k, x in _walk(data_dir, "", frozenset()) if k not in _TRANSIENT}
    with suppress(BadInput):  # a lab.toml with a mistake in it is still worth keeping
        logo = load_lab(data_dir).laboratory.logo
        if logo and not any(logo.resolve() == each.resolve() for each in found.values()):
            found[OUTSIDE_LOGO + logo.suffix] = logo
    return found


def _walk(folder: Path, prefix: str, above: frozenset[Path]) -> Iterator[tuple[str, Path]]:
    """Yield a folder's files. Follows links, since `keys` may be one, but avoids loops."""
    above |= {folder.resolve()}
    for path in map(literal, sorted(folder.iterdir())):
        name = prefix + path.name
        if path.is_dir() and name != STORE_FOLDER and path.resolve() not in above:
            yield from _walk(path, f"{name}/", above)
        elif (
            path.is_file() and not name.endswith((".lock", ".tmp", ".tip")) and not is_backup(path)
        ):
            yield name, path


def is_backup(path: Path) -> bool:
    with suppress(BadZipFile, FileNotFoundError), patiently(lambda: ZipFile(path)) as archive:
        return _MANIFEST in archive.namelist()
    return False


def _inside(name: str) -> bool:
    path = PureWindowsPath(name)  # understands both kinds of slash, and drive letters
    return (
        not path.anchor and ".." not in path.parts and path.parts[:1] not in ((), (STORE_FOLDER,))
    )

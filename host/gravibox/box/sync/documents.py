"""What the host offers a box: a new key, the broker's CA certificate, settings and lists."""

import json
import secrets
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from gravibox.box.sync import sent
from gravibox.common.errors import BadInput, GraviboxError
from gravibox.lab import worklists
from gravibox.lab.listing import lab_settings
from gravibox.records.editions import NEWEST
from gravibox.records.keys import RETIRING, Key, Keyring
from gravibox.settings import (
    LabSettings,
    box_path,
    catalogue,
    lab_path,
    load_box,
    older_boxes,
)
from gravibox.store import Store
from gravicore import wire
from gravicore.shapes.sync import Answer, DocumentName, Fetch, Offer
from gravifw.box import CATALOGUE, REGISTER, WORKLIST

LISTS = ("catalogue", "worklist", "register")
MAX_BYTES = {"key": 256, "ca": 8192, "settings": 4096} | dict.fromkeys(LISTS, catalogue.MAX_BYTES)
LONG_BYTES = 32 * 1024  # a document of this size takes a box about ten seconds
_RETRY_S = 60  # the mistake may be in another file, such as a missing certificate
Content = TypeVar("Content")
ListCache = dict[str, tuple[LabSettings, object, catalogue.Lists]]


class _Document(NamedTuple):
    content: bytes
    file: str | None = None


class Documents:
    """A file that is absent or invalid is not offered, so the box keeps what it has."""

    def __init__(
        self, data_dir: Path, store: Store, keyring: Keyring, warn: catalogue.Warn, lists: ListCache
    ) -> None:
        self.mistakes: list[str] = []  # that kept a document out of the last offers
        self._data_dir = Path(data_dir)
        self._keyring = keyring
        self._warn = warn
        self._boxes = _Parsed(load_box)
        self._store = store
        self._editions: dict[str, int] = {}
        self._waiting: dict[str, list[str]] = {}  # box -> instruments that wait in a job
        self._lists = lists

    def note(self, box: str, edition: int) -> None:
        """Take note of a box's edition and of the open jobs, which decide what it is offered."""
        self._editions[box] = edition
        try:
            self._waiting[box] = worklists.waiting_ids(self._store)
        except (GraviboxError, OSError) as error:
            self._warn(f"{box} keeps its worklist: {error}")

    def left_out(self, box: str) -> int:
        """The number of instruments that do not fit on the box."""
        return self._lists[box][2].left_out if box in self._lists else 0

    def offers(self, box: str, key: Key, channel: wire.Channel) -> dict[DocumentName, Offer]:
        return {
            name: (_version(channel, content), len(content), file)
            for name, (content, file) in self._documents(box, key).items()
        }

    def part(
        self, box: str, boot: str, key: Key, channel: wire.Channel, fetch: Fetch
    ) -> tuple[Answer, bytes]:
        """Return an encrypted part, or nothing if the document changed after it was offered."""
        document = self._documents(box, key).get(fetch["name"])
        if document is None or _version(channel, document.content) != fetch["version"]:
            return {}, b""
        nonce = secrets.token_hex(16)
        data = document.content[fetch["offset"] : fetch["offset"] + wire.DOCUMENT_PART_BYTES]
        is_last = fetch["offset"] + len(data) >= len(document.content)
        if is_last and fetch["name"] in ("settings", "ca"):
            try:
                sent.note_sent(self._store, box, boot, fetch["name"], document.content)
            except (GraviboxError, OSError) as error:  # refusing would hold up its lists too
                self._warn(f"the settings sent to {box} are not in the audit trail: {error}")
        return {"nonce": nonce}, channel.cipher(nonce, data)

    def _documents(self, box: str, key: Key) -> dict[DocumentName, _Document]:
        found: dict[DocumentName, _Document] = {}
        self.mistakes = []
        for source in (self._key, self._settings, self._catalogue):
            try:
                documents = source(box, key)
                for name, document in documents.items():
                    if len(document.content) > MAX_BYTES[name]:
                        raise BadInput(f"its {name} is larger than {MAX_BYTES[name]} bytes")
                found |= documents
            except (GraviboxError, ValueError, OSError) as error:
                self.mistakes.append(str(error))
                self._warn(f"{box} keeps what it has: {error}")
        return found

    def _key(self, box: str, key: Key) -> dict[DocumentName, _Document]:
        new = self._keyring.current(box) if key.state == RETIRING else None
        return {"key": _json({"key_id": new[0], "key": new[1].hex()})} if new else {}

    def _settings(self, box: str, key: Key) -> dict[DocumentName, _Document]:
        settings = self._boxes.get(box_path(self._data_dir, box))
        if settings is None:
            return {}
        older_boxes.check_settings(self._editions.get(box, NEWEST), settings.sections)
        found: dict[DocumentName, _Document] = {"settings": _json(settings.to_board())}
        if settings.ca_path:
            found["ca"] = _Document(settings.ca_path.read_bytes(), settings.ca_path.name)
        return found

    def _catalogue(self, box: str, key: Key) -> dict[DocumentName, _Document]:
        lab = lab_settings(self._store)
        if not lab_path(self._data_dir).exists():
            return {}
        for kind in lab.unsure_equipment(box):
            self._warn(f"{box} is sent no {kind}: several are listed, and none names this box")
        edition, waiting = self._editions.get(box, NEWEST), self._waiting.get(box, [])
        has_register = catalogue.has_register(edition)
        known, basis = self._lists.get(box), (edition, None if has_register else waiting)
        if known is None or known[0] is not lab or known[1] != basis:
            lists = catalogue.lists_for(lab, box, edition, self._warn, waiting)
            known = self._lists[box] = lab, basis, lists
        found: dict[DocumentName, _Document] = {
            "catalogue": _Document(known[2].catalogue, CATALOGUE)
        }
        if has_register:
            found["register"] = _Document(known[2].register, REGISTER)
            if box in self._waiting:
                worklist = catalogue.worklist_bytes(lab, box, waiting, edition)
                found["worklist"] = _Document(worklist, WORKLIST)
        return found


class _Parsed(Generic[Content]):
    """Caches parsed files, and parses a file again only when it changes."""

    def __init__(self, load: Callable[[Path], Content]) -> None:
        self._load = load
        self._loaded: dict[Path, tuple[object, float, Content | None]] = {}  # source, expiry

    def get(self, path: Path) -> Content | None:
        """Return the content; None if the file is absent. A mistake raises once a minute."""
        try:
            source = path.read_bytes(), path.stat().st_mode
        except FileNotFoundError:
            return None
        known = self._loaded.get(path)
        if known is None or known[0] != source or time.monotonic() > known[1]:
            self._loaded[path] = source, time.monotonic() + _RETRY_S, None
            known = self._loaded[path] = source, float("inf"), self._load(path)
        return known[2]


def _json(value: Mapping[str, object]) -> _Document:
    # Unescaped, because MicroPython decodes an escaped surrogate pair wrongly.
    return _Document(json.dumps(value, ensure_ascii=False).encode())


def _version(channel: wire.Channel, content: bytes) -> str:
    version = channel.version_hash()
    version.update(content)
    return version.digest()[:16].hex()

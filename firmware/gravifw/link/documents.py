"""Downloads what the host offers, each whole or not at all: key, CA, settings and lists."""

import json
import os

from gravicore import wire
from gravicore.auth import to_hex
from gravifw.storage.files import DRAFT
from gravifw.storage.journal import JournalFull

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import BoardSettings
    from gravicore.shapes.sync import DocumentName, Fetch, Offer
    from gravifw.link.session import Session
    from gravifw.storage.shapes.parts import Parts

_SETTINGS = "settings.json"
_HASHED_BYTES = 2048
# In this order, because settings may name the certificate and the lists may not fit.
_NAMES: "tuple[DocumentName, ...]" = ("key", "ca", "settings", "catalogue", "worklist", "register")
# Settings that a download never changes: the box's identity.
_KEPT_SETTINGS = ("box", "board", "key_id", "key", "simulated")


class Documents:
    def __init__(self, box: "Parts", session: "Session") -> None:
        self.versions: dict[DocumentName, str] = {}  # of the documents on the box
        self.restart_due = False  # new settings are stored
        self._box = box
        self._session = session

    async def update(self, offers: "dict[DocumentName, Offer]") -> bool:
        """Fetch each document that differs from the box's. True if there is news to report."""
        versions = self.versions
        before = dict(versions)
        for name in _NAMES:
            if name not in offers:
                continue
            version, size, file = offers[name]
            if file and (name == "ca" or name not in versions):
                versions[name] = await self._version_of(file)
            if version != versions.get(name):
                if file:
                    taken = await self._take_file(name, version, size, file)
                else:
                    taken = await self._take_settings(name, version, size)
                if not taken:
                    break
                if name == "key":
                    versions.clear()  # versions are hashed with the key
                    return True
                versions[name] = version
        return versions != before

    async def _version_of(self, file: str) -> str:
        files, version = self._box.files, self._session.channel.version_hash()
        for offset in range(0, files.size(file), _HASHED_BYTES):
            with open(files.path(file), "rb") as stored:
                stored.seek(offset)
                version.update(stored.read(_HASHED_BYTES))
            await self._box.clock.sleep_ms(1)
        return to_hex(version.digest()[:16])

    async def _fetch(self, name: "DocumentName", version: str, offset: int) -> "bytes | None":
        request: Fetch = {"kind": "fetch", "name": name, "version": version, "offset": offset}
        reply, payload = await self._session.ask(request)
        return self._session.channel.cipher(reply["nonce"], payload) if "nonce" in reply else None

    async def _take_file(self, name: "DocumentName", version: str, size: int, file: str) -> bool:
        files = self._box.files
        # A register takes a minute or more, so resume a download that a run interrupted.
        held = files.size(file + DRAFT) if name == "register" else 0
        held = 0 if held > size else held
        try:
            self._box.journal.make_room(size - held)
        except JournalFull:
            return False  # send the records first; their receipts make room
        writer = files.replace(file, resume=held > 0)
        # Fetch even an empty file, since the host may withhold it.
        for offset in range(held, size or 1, wire.DOCUMENT_PART_BYTES):
            data = await self._fetch(name, version, offset)
            if data is None:
                return False
            writer.write(data)
        writer.flush()
        if await self._version_of(file + DRAFT) != version:
            os.remove(files.path(file + DRAFT))  # the draft may be of an older version
            return False
        writer.commit()
        return True

    async def _take_settings(self, name: "DocumentName", version: str, size: int) -> bool:
        text, check = b"", self._session.channel.version_hash()
        for offset in range(0, size, wire.DOCUMENT_PART_BYTES):
            text += await self._fetch(name, version, offset) or b""
        check.update(text)
        if to_hex(check.digest()[:16]) != version:
            return False
        self._store_settings(name, json.loads(text))
        return True

    def _store_settings(self, name: "DocumentName", new: "BoardSettings") -> None:
        """Save a new key, which applies at once, or settings, which apply after a restart."""
        files = self._box.files
        old = files.read_json(_SETTINGS, self._box.settings)
        if name == "key":
            old.update(new)
            files.write_json(_SETTINGS, old)
            self._session.use_key(new)
            return
        merged = {key: value for key, value in new.items() if key not in _KEPT_SETTINGS}
        merged.update({key: value for key, value in old.items() if key in _KEPT_SETTINGS})
        if merged != old:
            files.write_json(_SETTINGS, merged)
            self.restart_due = True

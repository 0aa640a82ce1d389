"""Files that wait in memory between their preview and their import, or while a form is refused."""

import secrets
import threading

from flask import g, request

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.sheets.table import Upload

MAX_FILE_BYTES = 4 << 20
_HELD = 16


class Uploads:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: dict[str, Upload] = {}

    def keep(self, field: str) -> str:
        """Hold the request's file, and return the token that names it."""
        if not (file := request.files.get(field)):
            raise BadInput("choose a file")
        token, upload = secrets.token_urlsafe(16), Upload(file.filename or "", file.read())
        if len(upload.data) > MAX_FILE_BYTES:
            raise BadInput(f"{quoted(upload.name)} is larger than {MAX_FILE_BYTES >> 20} MB")
        with self._lock:
            self._held = dict([*self._held.items(), (token, upload)][-_HELD:])
        return token

    def sent(self, field: str) -> Upload | None:
        """The file that a form sent now, or before it was refused. `ui.file` offers it again."""
        token = self.keep(field) if request.files.get(field) else request.form.get(f"held.{field}")
        if not token:
            return None
        g.setdefault("held", {})[field] = token, (upload := self.get(token)).name
        return upload

    def get(self, token: str) -> Upload:
        if (upload := self._held.get(token)) is None:
            raise BadInput("that file is no longer held here; choose it again")
        return upload

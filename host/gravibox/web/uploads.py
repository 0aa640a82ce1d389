"""Files that wait in memory between their preview and their import."""

import secrets
import threading

from flask import request

from gravibox.common.errors import BadInput
from gravibox.sheets.table import Upload

_HELD = 16  # each is at most the size of a request


class Uploads:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: dict[str, Upload] = {}

    def keep(self, field: str) -> str:
        """Hold the request's file, and return the token that names it."""
        if not (file := request.files.get(field)):
            raise BadInput("choose a file")
        token, upload = secrets.token_urlsafe(16), Upload(file.filename or "", file.read())
        with self._lock:
            self._held = dict([*self._held.items(), (token, upload)][-_HELD:])
        return token

    def get(self, token: str) -> Upload:
        if (upload := self._held.get(token)) is None:
            raise BadInput("that file is no longer held here; choose it again")
        return upload

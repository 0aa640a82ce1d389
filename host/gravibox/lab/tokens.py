"""Tokens for the JSON API: their hashes in `<data>/tokens.json`, readable by the owner alone."""

import hashlib
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from gravibox.common.atomic import write_durably
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.store.review import signature


class Token(BaseModel):
    sha256: str  # a token is 256 random bits, so its hash need not be slow
    write: bool
    made_utc: str


class _File(BaseModel):
    format: Literal[1] = 1
    tokens: dict[str, Token] = {}


class Tokens:
    """Every call reads the file, so a removed token stops working at once."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "tokens.json"

    def all(self) -> dict[str, Token]:
        try:
            return _File.model_validate_json(self._path.read_bytes()).tokens
        except FileNotFoundError:
            return {}
        except ValidationError:
            raise BadInput(f"{self._path} is not a tokens file of format 1") from None

    def find(self, secret: str) -> tuple[str, Token] | None:
        return next((each for each in self.all().items() if each[1].sha256 == _hash(secret)), None)

    def add(self, name: str, write: bool) -> str:
        """Returns the secret, which is kept nowhere."""
        name, secret = signature(name, "a token")[0], "gvb_" + secrets.token_urlsafe(32)
        with self._editing() as tokens:
            if name in tokens:
                raise BadInput(f"there is a token {name!r} already; remove it first")
            tokens[name] = Token(sha256=_hash(secret), write=write, made_utc=utc_now())
        return secret

    def remove(self, name: str) -> None:
        with self._editing() as tokens:
            if tokens.pop(name, None) is None:
                raise BadInput(f"there is no token {name!r} in {self._path}")

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Token]]:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._path.with_name(".users.lock"), mode=0o600):
            yield (tokens := self.all())
            text = _File(tokens=tokens).model_dump_json(indent=2)
            write_durably(self._path, text.encode(), 0o600)


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

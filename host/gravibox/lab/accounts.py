"""Users and API tokens, in `users.json` and `tokens.json`, which only their owner can read.

The store has them too (grants.py). These files can be changed before a store exists.
"""

import hashlib
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel, ValidationError

from gravibox.common.atomic import write_durably
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.lab.actor import Actor, Role, audit_text

MIN_PASSWORD_CHARS = 10
MAX_NAME_CHARS = 80


class User(BaseModel):
    name: str
    hash: str
    role: Role = "administrator"  # format 1 had no roles, and everyone could do everything


class Token(BaseModel):
    sha256: str  # a token is 256 random bits, so its hash need not be slow
    write: bool
    made_utc: str
    role: Literal["approver"] | None = None  # behind a login, one without is an operator

    @property
    def right(self) -> str:
        return self.role or ("write" if self.write else "read")


class _Users(BaseModel):
    format: Literal[1, 2]
    users: list[User]


class _Tokens(BaseModel):
    format: Literal[1] = 1
    tokens: dict[str, Token] = {}


_File = TypeVar("_File", _Users, _Tokens)


class Accounts:
    """The part of the Laboratory that needs no store."""

    def __init__(self, data_dir: Path, actor: Actor | None = None) -> None:
        self.data_dir, self.actor = data_dir, actor or Actor()
        self._users_path, self._tokens_path = data_dir / "users.json", data_dir / "tokens.json"

    def users(self) -> dict[str, User]:
        return parse_users(_content(self._users_path), self._users_path)

    def authenticate(self, name: str, password: str) -> User | None:
        from werkzeug.security import check_password_hash, generate_password_hash

        if (user := self.users().get(name)) is None:
            generate_password_hash(password)  # an unknown name takes as long as a known one
            return None
        return user if check_password_hash(user.hash, composed(password)) else None

    def set_password(self, name: str, password: str, role: Role | None = None) -> None:
        """Add the user, or replace their password. With no `role` they keep theirs."""
        from werkzeug.security import generate_password_hash

        if not (0 < len(name) <= MAX_NAME_CHARS and name.isprintable() and name == name.strip()):
            raise BadInput(f"a name has 1 to {MAX_NAME_CHARS} characters and no outer spaces")
        if len(password) < MIN_PASSWORD_CHARS or not password.isprintable():
            raise BadInput(f"a password needs at least {MIN_PASSWORD_CHARS} printable characters")
        with self._editing_users() as users:
            user = users.setdefault(composed(name), User(name=composed(name), hash=""))
            user.hash, user.role = generate_password_hash(composed(password)), role or user.role

    def set_role(self, name: str, role: Role) -> None:
        with self._editing_users(name) as users:
            users[composed(name)].role = role

    def remove_user(self, name: str) -> None:
        with self._editing_users(name) as users:
            del users[composed(name)]

    def tokens(self) -> dict[str, Token]:
        return parse_tokens(_content(self._tokens_path), self._tokens_path)

    def find_token(self, secret: str) -> tuple[str, Token] | None:
        return next((x for x in self.tokens().items() if x[1].sha256 == _hash(secret)), None)

    def add_token(self, name: str, write: bool, approver: bool = False) -> str:
        """Returns the secret. Only its hash is kept."""
        name, secret = audit_text("name", name), "gvb_" + secrets.token_urlsafe(32)
        with self._editing_tokens() as tokens:
            if name in tokens:
                raise BadInput(f"there is a token {name!r} already; remove it first")
            tokens[name] = Token(sha256=_hash(secret), write=write, made_utc=utc_now())
            tokens[name].role = "approver" if approver else None
        return secret

    def remove_token(self, name: str) -> None:
        with self._editing_tokens() as tokens:
            if tokens.pop(name, None) is None:
                raise BadInput(f"there is no token {name!r} in {self._tokens_path}")

    @contextmanager
    def _editing_users(self, needed: str | None = None) -> Iterator[dict[str, User]]:
        with self._locked(self._users_path):
            users = self.users()
            if needed is not None and composed(needed) not in users:
                raise BadInput(f"there is no user {needed!r} in {self._users_path}")
            yield users
            self._check_users(self.users(), users)
            write_durably(self._users_path, users_file(users), 0o600)

    def _check_users(self, old: dict[str, User], new: dict[str, User]) -> None:
        """Raise to refuse a change. Only a store knows whether logins are on."""

    @contextmanager
    def _editing_tokens(self) -> Iterator[dict[str, Token]]:
        with self._locked(self._tokens_path):
            yield (tokens := self.tokens())
            write_durably(self._tokens_path, tokens_file(tokens), 0o600)

    @contextmanager
    def _locked(self, path: Path) -> Iterator[None]:
        from filelock import FileLock

        self.actor.require("accounts")
        self.data_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(self.data_dir / ".users.lock", mode=0o600):
            yield


def administrators(users: dict[str, User]) -> list[str]:
    return [name for name, user in users.items() if user.role == "administrator"]


def composed(text: str) -> str:
    """In Unicode's NFC, since a terminal and a browser may spell an accented letter differently."""
    return unicodedata.normalize("NFC", text)


def parse_users(content: bytes | None, path: Path) -> dict[str, User]:
    stored = _parse(content, _Users, f"{path} is not a users file of format 1 or 2")
    return {user.name: user for user in stored.users} if stored else {}


def parse_tokens(content: bytes | None, path: Path) -> dict[str, Token]:
    stored = _parse(content, _Tokens, f"{path} is not a tokens file of format 1")
    return stored.tokens if stored else {}


def users_file(users: dict[str, User]) -> bytes:
    # Format 2 makes a release without roles refuse the file, not give everyone all rights.
    limited = any(user.role != "administrator" for user in users.values())
    stored = _Users(format=2 if limited else 1, users=[users[name] for name in sorted(users)])
    return stored.model_dump_json(indent=2, exclude_defaults=not limited).encode() + b"\n"


def tokens_file(tokens: dict[str, Token]) -> bytes:
    return _Tokens(tokens=tokens).model_dump_json(indent=2, exclude_none=True).encode()


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _parse(content: bytes | None, shape: type[_File], refusal: str) -> _File | None:
    try:
        return None if content is None else shape.model_validate_json(content)
    except ValidationError:
        raise BadInput(refusal) from None


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

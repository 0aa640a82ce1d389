"""Who may log in, and in what role: `<data>/users.json`, readable by the owner alone."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, get_args

from filelock import FileLock
from pydantic import BaseModel, ValidationError
from werkzeug.security import check_password_hash, generate_password_hash

from gravibox.common.atomic import write_durably
from gravibox.common.errors import BadInput

# Each role may do all that those before it may.
Role = Literal["operator", "approver", "administrator"]
ROLES: tuple[Role, ...] = get_args(Role)
MIN_PASSWORD_CHARS = 10
MAX_NAME_CHARS = 80


class User(BaseModel):
    name: str
    hash: str
    role: Role = "administrator"  # format 1 had no roles, and everyone could do everything

    def acts_as(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class _File(BaseModel):
    format: Literal[1, 2]
    users: list[User]


def normal(text: str) -> str:
    """A terminal and a browser may compose an accented letter differently."""
    return unicodedata.normalize("NFC", text)


class Users:
    """Every call reads the file, so a running server sees a change at once."""

    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "users.json"

    def all(self) -> dict[str, User]:
        try:
            stored = _File.model_validate_json(self._path.read_bytes())
        except FileNotFoundError:
            return {}
        except ValidationError:
            raise BadInput(f"{self._path} is not a users file of format 1 or 2") from None
        return {user.name: user for user in stored.users}

    def set_password(self, name: str, password: str, role: Role | None = None) -> User:
        """Add the user, or replace their password. With no `role` they keep theirs."""
        if not (0 < len(name) <= MAX_NAME_CHARS and name.isprintable() and name == name.strip()):
            raise BadInput(f"a name has 1 to {MAX_NAME_CHARS} characters and no outer spaces")
        if len(password) < MIN_PASSWORD_CHARS or not password.isprintable():
            raise BadInput(f"a password needs at least {MIN_PASSWORD_CHARS} printable characters")
        with self._editing() as users:
            user = users.setdefault(normal(name), User(name=normal(name), hash=""))
            user.hash, user.role = generate_password_hash(normal(password)), role or user.role
        return user

    def set_role(self, name: str, role: Role) -> None:
        with self._editing(name) as users:
            users[normal(name)].role = role

    def remove(self, name: str) -> None:
        with self._editing(name) as users:
            del users[normal(name)]

    def verify(self, name: str, password: str) -> str | None:
        """The user's hash if the password is theirs."""
        user = self.all().get(name)
        if user is None:
            generate_password_hash(password)  # an unknown name takes as long as a known one
            return None
        return user.hash if check_password_hash(user.hash, normal(password)) else None

    @contextmanager
    def _editing(self, needed: str | None = None) -> Iterator[dict[str, User]]:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._path.with_name(".users.lock"), mode=0o600):
            users = self.all()
            if needed is not None and normal(needed) not in users:
                raise BadInput(f"there is no user {needed!r} in {self._path}")
            yield users
            # A release that knows no roles would give everyone every right, so it must refuse.
            limited = not all(user.acts_as("administrator") for user in users.values())
            stored = _File(format=2 if limited else 1, users=[users[x] for x in sorted(users)])
            text = stored.model_dump_json(indent=2, exclude_defaults=not limited)
            write_durably(self._path, text.encode() + b"\n", 0o600)

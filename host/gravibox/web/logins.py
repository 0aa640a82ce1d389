"""Who is logged in, and how often a password may be tried. Held in memory only."""

import math
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gravibox.common.atomic import write_atomically
from gravibox.lab.accounts import MAX_NAME_CHARS, Accounts, User, administrators, composed

IDLE_S = 8 * 3600
WINDOW_S = 300
RESET_S = 3600
TRIES_A_NAME = 5
TRIES_AN_ADDRESS = 20


class Throttled(Exception):
    """Too many wrong passwords were tried in the last minutes."""


@dataclass
class _Login:
    name: str
    password_hash: str
    seen_s: float


class Logins:
    def __init__(self, accounts: Accounts, now_s: Callable[[], float] = time.monotonic) -> None:
        self._accounts, self._now_s = accounts, now_s
        self._lock = threading.Lock()
        self._logins: dict[str, _Login] = {}
        self._tries: list[tuple[float, str, str]] = []  # when, name, address
        self._reset_code, self._reset_until_s = "", -math.inf

    def log_in(self, name: str, password: str, address: str) -> str | None:
        """A token for the session, or None for a wrong name or password."""
        name, now_s = composed(name.strip())[: MAX_NAME_CHARS + 1], self._now_s()
        with self._lock:
            self._tries = [each for each in self._tries if now_s - each[0] < WINDOW_S]
            if (
                sum(each[1] == name for each in self._tries) >= TRIES_A_NAME
                or sum(each[2] == address for each in self._tries) >= TRIES_AN_ADDRESS
            ):
                raise Throttled
            # Counted before the slow hash, so that parallel tries cannot exceed the limit.
            self._tries.append((now_s, name, address))
        if (user := self._accounts.authenticate(name, password)) is None:
            return None
        with self._lock:
            self._tries = [each for each in self._tries if each[1:] != (name, address)]
        return self._start(user)

    def admit(self, name: str) -> str:
        """A token for someone who has just set their password."""
        with self._lock:
            self._tries = [each for each in self._tries if each[1] != composed(name)]
        return self._start(self._accounts.users()[composed(name)])

    def _start(self, user: User) -> str:
        token, now_s = secrets.token_urlsafe(32), self._now_s()
        with self._lock:
            self._logins = {k: v for k, v in self._logins.items() if now_s - v.seen_s < IDLE_S}
            self._logins[token] = _Login(user.name, user.hash, now_s)
        return token

    def user(self, token: str) -> User | None:
        """Whose token this is. Idleness, a new password or the user's removal ends a login."""
        login, now_s = self._logins.get(token), self._now_s()
        if login is None or now_s - login.seen_s >= IDLE_S:
            return None
        user = self._accounts.users().get(login.name)
        if user is None or user.hash != login.password_hash:
            return None
        login.seen_s = now_s
        return user

    def log_out(self, token: str) -> None:
        with self._lock:
            self._logins.pop(token, None)

    # Whoever can read the data folder could make themselves an administrator anyway, so a code
    # in that folder is proof enough for a new password.

    @property
    def reset_path(self) -> Path:
        return self._accounts.data_dir.absolute() / "password-reset.txt"

    @property
    def offers_reset(self) -> bool:
        return self._now_s() < self._reset_until_s and self.reset_path.exists()

    def offer_reset(self) -> None:
        """A code that is still good stays, so that a stranger cannot keep replacing it."""
        names = ", ".join(administrators(self._accounts.users())) or "none, so give any name"
        with self._lock:
            if not self.offers_reset:
                self._reset_code = secrets.token_hex(8)
                text = f"Code, good for an hour: {self._reset_code}\nAdministrators: {names}\n"
                write_atomically(self.reset_path, text.encode(), 0o600)
                self._reset_until_s = self._now_s() + RESET_S

    def is_reset_code(self, code: str) -> bool:
        given = code.strip().lower().encode()
        return self.offers_reset and secrets.compare_digest(given, self._reset_code.encode())

    def end_reset(self) -> None:
        self._reset_until_s = -math.inf
        with suppress(OSError):
            self.reset_path.unlink()

"""Who is logged in, and how often a password may be tried. Held in memory only."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from gravibox.lab.accounts import MAX_NAME_CHARS, Accounts, User, composed

IDLE_S = 8 * 3600
WINDOW_S = 300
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
        token = secrets.token_urlsafe(32)
        with self._lock:
            self._tries = [each for each in self._tries if each[1:] != (name, address)]
            self._logins = {k: v for k, v in self._logins.items() if now_s - v.seen_s < IDLE_S}
            self._logins[token] = _Login(name, user.hash, now_s)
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

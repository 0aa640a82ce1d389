"""Who may use the embedded broker, and which topics: the same rules as deploy/gravibox.acl."""

import hmac
import secrets
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from amqtt.contexts import Action
from amqtt.plugins.base import BaseAuthPlugin, BaseTopicPlugin
from amqtt.session import Session

from gravibox.box.sync.addresses import HOST_USERNAME
from gravibox.box.sync.log import BoundedLog
from gravibox.common.errors import GraviboxError
from gravibox.records.keys import Keyring
from gravibox.settings import box_path, load_box
from gravicore import wire


class Access:
    """A box logs in with the password in its settings file, as long as it has a live key."""

    def __init__(self, data_dir: Path, needs_login: bool) -> None:
        self.host_password = secrets.token_hex(16)
        self.refusals = BoundedLog()
        self._data_dir = data_dir
        self._keyring = Keyring(data_dir)
        self._needs_login = needs_login

    def logins(self) -> dict[str, tuple[str, str]]:
        """Map each box that may log in to its (username, password)."""
        found = {}
        for box in self._keyring.boxes():
            path = box_path(self._data_dir, box)
            try:
                username, password = _login(path, path.read_bytes())
                if password and any(key.live for key in self._keyring.history(box)):
                    found[box] = (username or box, password)
            except (GraviboxError, OSError):
                continue
        return found

    def identify(self, username: str | None, password: str | None) -> set[str] | None:
        """Return the boxes that a login may act for, {"+"} for all, or None to refuse it."""
        if not self._needs_login or (
            username == HOST_USERNAME and _same(password, self.host_password)
        ):
            return {"+"}
        logins = self.logins().items()
        boxes = {box for box, (user, own) in logins if user == username and _same(password, own)}
        if not boxes:
            self.refusals.warn(f"the broker refused a login as {(username or '')[:32]!r}")
        return boxes or None


def _same(given: str | None, expected: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="replace"), expected.encode())


@lru_cache(maxsize=1024)
def _login(path: Path, content: bytes) -> tuple[str | None, str | None]:
    broker = load_box(path).to_board().get("broker")
    return (broker.get("username"), broker.get("password")) if broker else (None, None)


class Login(BaseAuthPlugin):
    async def authenticate(self, *, session: Session) -> bool:
        access: Access = self._get_config_option("access")
        session.gravibox_boxes = access.identify(session.username, session.password)
        return session.gravibox_boxes is not None

    @dataclass
    class Config:
        access: Access | None = None


class Topics(BaseTopicPlugin):
    async def topic_filtering(
        self,
        *,
        session: Session | None = None,
        topic: str | None = None,
        action: Action | None = None,
    ) -> bool:
        boxes = getattr(session, "gravibox_boxes", None) or set()
        if "+" in boxes:
            return True
        if action == Action.PUBLISH:
            return any(str(topic).startswith(wire.up_topic(box, "")) for box in boxes)
        return any(topic == wire.down_topic(box) for box in boxes)

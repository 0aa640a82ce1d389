"""Each box's keys, in `<data>/keys/<box>.json`, readable by the owner alone.

No key is ever deleted, so old records stay verifiable. A key's state says only whether
sync still accepts it (docs/records/security.md).
"""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from gravibox.common.atomic import literal, read_file, write_durably
from gravibox.common.clock import utc_now
from gravibox.common.errors import BadInput
from gravibox.common.ownership import hand_over
from gravibox.records import BOX_ID, HOST_BOXES, KEY_ID

FORMAT = 1
KEY_BYTES = 32

CURRENT = "current"
RETIRING = "retiring"  # replaced, but accepted until the box first uses the current key
RETIRED = "retired"
REVOKED = "revoked"


@dataclass
class Key:
    id: str
    secret: bytes = field(repr=False)
    state: str
    since_utc: str  # when it entered this state

    @property
    def live(self) -> bool:
        return self.state in (CURRENT, RETIRING)

    def become(self, state: str) -> None:
        self.state, self.since_utc = state, utc_now()


class Keyring:
    """Every call reads the files, so a running sync sees a rotation or revocation at once."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = Path(data_dir) / "keys"

    def boxes(self) -> list[str]:
        """The names of the boxes, without those under which the host seals its own records."""
        names = {path.stem for path in self._folder.glob("*.json")} - set(HOST_BOXES)
        return sorted(name for name in names if BOX_ID.fullmatch(name))

    def history(self, box: str) -> list[Key]:
        """The box's keys, oldest first; none for an unknown or malformed name."""
        if not BOX_ID.fullmatch(box):
            return []
        path = self._path(box)
        try:
            return parse_keys(read_file(path), path)
        except FileNotFoundError:
            return []

    def current(self, box: str) -> tuple[str, bytes] | None:
        return next(((k.id, k.secret) for k in self.history(box) if k.state == CURRENT), None)

    def find(self, box: str, key_id: str) -> bytes | None:
        """Any key that the box ever had, revoked ones too."""
        return next((key.secret for key in self.history(box) if key.id == key_id), None)

    def create(self, box: str) -> tuple[str, bytes]:
        """The box's current key, made now if it has none."""
        with self._editing(box) as keys:
            key = next((key for key in keys if key.state == CURRENT), None) or _append(keys)
        return key.id, key.secret

    def add(self, box: str, key_id: str, key: bytes) -> None:
        """Make a key that was generated elsewhere the current one."""
        if not KEY_ID.fullmatch(key_id):
            raise BadInput("a key id has 1 to 16 lower-case letters and digits")
        with self._editing(box) as keys:
            known = next((each for each in keys if each.id == key_id), None)
            if known is None:
                _append(keys, key_id, key)
            elif known.secret != key:
                raise BadInput(f"box {box} already has another key named {key_id}")

    def rotate(self, box: str) -> tuple[str, bytes]:
        """Make a new current key; sync hands it to the box, which may use the old one till then."""
        with self._editing(box, must_exist=True) as keys:
            key = _append(keys)
        return key.id, key.secret

    def confirm(self, box: str, key_id: str) -> None:
        """Retire the keys before this one, which the box has now used."""
        with self._editing(box, must_exist=True) as keys:
            for key in keys[: [each.id for each in keys].index(key_id)]:
                if key.state == RETIRING:
                    key.become(RETIRED)

    def revoke(self, box: str, key_id: str | None = None) -> list[str]:
        """Stop accepting one key, or all of the box's keys. Return the ids newly revoked."""
        with self._editing(box, must_exist=True) as keys:
            chosen = [key for key in keys if key_id in (None, key.id)]
            if not chosen:
                raise BadInput(f"box {box} has no key {key_id!r}")
            chosen = [key for key in chosen if key.state != REVOKED]
            for key in chosen:
                key.become(REVOKED)
        return [key.id for key in chosen]

    def _path(self, box: str) -> Path:
        return literal(self._folder / f"{box}.json")

    @contextmanager
    def _editing(self, box: str, must_exist: bool = False) -> Iterator[list[Key]]:
        if not BOX_ID.fullmatch(box):
            raise BadInput(f"{box!r} is no box name: use up to 24 of a-z, 0-9 and hyphens")
        if must_exist and not self.history(box):
            raise BadInput(f"box {box} has no key in {self._folder}")
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(self._folder / ".lock", mode=0o600):
            hand_over(self._folder / ".lock")
            keys = self.history(box)
            yield keys
            rows = [
                {"id": k.id, "key": k.secret.hex(), "state": k.state, "since_utc": k.since_utc}
                for k in keys
            ]
            text = json.dumps({"format": FORMAT, "box": box, "keys": rows}, indent=2)
            write_durably(self._path(box), text.encode() + b"\n", 0o600)


def parse_keys(content: bytes, where: Path | str) -> list[Key]:
    try:
        stored = json.loads(content)
        if stored["format"] != FORMAT:
            raise ValueError("format")
        return [
            Key(each["id"], bytes.fromhex(each["key"]), each["state"], each["since_utc"])
            for each in stored["keys"]
        ]
    except (ValueError, KeyError, TypeError):
        raise BadInput(f"{where} is not a key file of format {FORMAT}") from None


def _append(keys: list[Key], key_id: str | None = None, secret: bytes | None = None) -> Key:
    for key in keys:
        if key.state == CURRENT:
            key.become(RETIRING)
    # A random id, because a host restored from a backup must not reuse one.
    key_id = key_id or f"k{secrets.token_hex(3)}"
    keys.append(Key(key_id, secret or secrets.token_bytes(KEY_BYTES), CURRENT, utc_now()))
    return keys[-1]

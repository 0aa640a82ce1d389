"""Users' roles and tokens' rights in the store, where every server sees the same ones.

The trail holds only a fingerprint of a password's hash. The hash is kept as state, beside it.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from gravibox.common.atomic import write_durably
from gravibox.lab import accounts, mirror
from gravibox.lab.accounts import Accounts, Token, User
from gravibox.lab.changes import Items
from gravibox.settings.lab import Item
from gravibox.store import Store, StoreError
from gravibox.store.model import SECRETS

_FIELD = {"user": "hash", "token": "sha256"}  # the secret's name in each file


def users(store: Store) -> dict[str, User]:
    items = mirror.items(store, USERS)
    is_loose = mirror.is_unrecorded(store, USERS)
    return Accounts(store.data_dir).users() if is_loose else _users(store, items)


def tokens(store: Store) -> dict[str, Token]:
    items = mirror.items(store, TOKENS)
    is_loose = mirror.is_unrecorded(store, TOKENS)
    return Accounts(store.data_dir).tokens() if is_loose else _tokens(store, items)


@contextmanager
def recording(store: Store, path: Path, who: str) -> Iterator[None]:
    """Record what the block changes in the file. If that fails, the file is put back."""
    file = USERS if path.name == USERS.name else TOKENS
    mirror.items(store, file)
    with store.exclusive():
        before = path.read_bytes() if path.exists() else None
        yield
        try:
            mirror.take_in(store, file, who, "Access was changed")
        except Exception:
            write_durably(path, before, 0o600) if before else path.unlink()
            raise
    mirror.sync(store, file)
    with suppress(StoreError), store.exclusive():
        rows = (row["item"] for section in _FIELD for row in store.values(section).values())
        for unused in store.derived(SECRETS).keys() - {x["fingerprint"] for x in rows if x}:
            store.put_state(SECRETS, unused, None)


def _without_secrets(store: Store, section: str, found: Mapping[str, User | Token]) -> Items:
    items: dict[str, Item] = {}
    kept = store.derived(SECRETS)
    for name, each in found.items():
        item = {"name": name, **each.model_dump(exclude_none=True)}
        secret = item.pop(_FIELD[section])
        items[name] = item | {"fingerprint": (fingerprint := _fingerprint(secret))}
        if kept.get(fingerprint) != {"hash": secret}:
            with suppress(StoreError):  # then no event can be written either
                store.put_state(SECRETS, fingerprint, {"hash": secret})
    return {section: items}


def _with_secrets(store: Store, section: str, items: Items) -> Iterator[tuple[str, Item]]:
    """A secret that is lost or was replaced gives a hash that nothing matches."""
    kept = (str(each.get("hash")) for each in store.derived(SECRETS).values())
    secrets = {_fingerprint(each): each for each in kept}
    for name, item in items[section].items():
        yield name, {**item, _FIELD[section]: secrets.get(str(item["fingerprint"]), "")}


def _fingerprint(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()[:32]


def _users(store: Store, items: Items) -> dict[str, User]:
    return {name: User.model_validate(x) for name, x in sorted(_with_secrets(store, "user", items))}


def _tokens(store: Store, items: Items) -> dict[str, Token]:
    return {name: Token.model_validate(x) for name, x in _with_secrets(store, "token", items)}


def _read_users(store: Store, content: bytes, _known: Items) -> Items:
    found = accounts.parse_users(content, store.data_dir / USERS.name)
    return _without_secrets(store, "user", found)


def _read_tokens(store: Store, content: bytes, _known: Items) -> Items:
    found = accounts.parse_tokens(content, store.data_dir / TOKENS.name)
    return _without_secrets(store, "token", found)


def _write(store: Store, _content: bytes | None, _old: Items, new: Items) -> bytes:
    if "user" in new:
        return accounts.users_file(_users(store, new))
    return accounts.tokens_file(_tokens(store, new))


USERS = mirror.File("users.json", ("user",), _read_users, _write, is_private=True)
TOKENS = mirror.File("tokens.json", ("token",), _read_tokens, _write, is_private=True)

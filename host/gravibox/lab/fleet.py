"""What people have decided about each box: that it is retired, or that its notices were seen."""

from collections.abc import Mapping
from typing import Protocol, cast

from typing_extensions import TypedDict

from gravibox.common.clock import utc_now
from gravibox.common.wording import counted
from gravibox.store import Store

_TABLE = "box"


class Standing(TypedDict, total=False):
    retired_utc: str | None
    retired_after_utc: str | None  # its last report then; any other has come since
    acknowledged: list[str]  # the notices' texts
    journal: str | None  # the one that those notices are about


class Reported(Protocol):
    """A box's status, as the person who decides saw it."""

    box: str
    journal: str | None
    last_seen_utc: str | None
    backlog: int | None
    standing: Standing

    @property
    def notices(self) -> list[str]: ...

    @property
    def acknowledged(self) -> list[str]: ...


def standings(store: Store) -> Mapping[str, Standing]:
    return cast(Mapping[str, Standing], store.values(_TABLE))


def acknowledge(store: Store, box: Reported, name: str, reason: str) -> str:
    new = "; ".join(each for each in box.notices if each not in box.acknowledged)
    if not new:
        return f"{box.box} has no notice to acknowledge."
    row = Standing(acknowledged=box.notices, journal=box.journal)
    _decide(store, box.box, "acknowledge", row, name, f"{reason} ({new})")
    return f"Acknowledged for {box.box}: {new}."


def retire(store: Store, box: Reported, name: str, reason: str) -> str:
    said = f"{box.box} is retired. Its records stay, and sync still takes any that it sends."
    if box.backlog:
        unsent = f"{counted(box.backlog, 'unsent record')} at its last report"
        reason += f" (it had {unsent})"
        said += f" It had {unsent}: sync it before you erase or discard it."
    row = Standing(retired_utc=utc_now(), retired_after_utc=box.last_seen_utc)
    _decide(store, box.box, "retire", row, name, reason)
    return said


def put_back(store: Store, box: Reported, name: str, reason: str) -> str:
    if box.standing.get("retired_utc"):
        _decide(store, box.box, "back-in-use", Standing(retired_utc=None), name, reason)
    return f"{box.box} is in use."


def _decide(store: Store, box: str, action: str, new: Standing, name: str, reason: str) -> None:
    with store.exclusive():
        row = standings(store).get(box, {}) | new
        store.append_event(action, f"box {box}", name, reason, {"tables": {_TABLE: {box: row}}})

"""Whether a pipette's record accounts for all the water that arrived on the pan."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from gravibox.crosscheck.balance import step_g
from gravibox.crosscheck.inputs import cycles
from gravibox.records.model import Group
from gravicore.shapes.record import Cycle
from gravicore.shapes.setup import Setup

# Creep and noise may raise the reading between two observations by the sum of these two.
_SHARE_OF_VOLUME = Decimal("0.04")
_BALANCE_STEPS = 10
_COPIED = ("kind", "before_g", "reading_g", "cycle_s", "still")


class Gap(NamedTuple):
    """A rise in the reading between the end of one observation and the start of the next."""

    earlier: Cycle
    later: Cycle

    @property
    def rise_g(self) -> Decimal:
        return Decimal(self.later["before_g"]) - Decimal(self.earlier["reading_g"])


def is_from_signal(group: Group) -> bool:
    """Whether the deliveries were detected in a signal. Those from a table have no `time_s`."""
    deliveries = [each for each in group.observations if each["kind"] == "delivery"]
    return bool(deliveries) and all("time_s" in x and "cycle_s" in x for x in deliveries)


def gaps(setup: Setup, group: Group) -> Iterator[Gap]:
    """Yield unexplained rises. Rejected observations count, since their water is on the pan."""
    if not is_from_signal(group):
        return
    observed = cycles(group.observations)
    weighed = [each for each in observed if each["kind"] in ("delivery", "blank")]
    allowed_g = _SHARE_OF_VOLUME * Decimal(group.params["volume_ml"])
    allowed_g += _BALANCE_STEPS * step_g(setup["equipment"]["balance"], weighed)
    latest, *others = [each for each in observed if "copy_of" not in each]
    for each in others:
        # A restated observation starts where the original did, not at the latest reading.
        restates = not group.superseded.isdisjoint(each.get("replaces", ()))
        if not restates and Gap(latest, each).rise_g > allowed_g:
            yield Gap(latest, each)
        if Decimal(each.get("time_s", 0)) >= Decimal(latest.get("time_s", 0)):
            latest = each


def problems(setup: Setup, group: Group, earlier_groups: Sequence[Group]) -> Iterator[str]:
    for gap in gaps(setup, group):
        yield (
            f"{gap.rise_g:f} g arrived between readings {gap.earlier['n']} and {gap.later['n']}, "
            "which the record does not account for"
        )
    blanks = {
        each["n"]: each
        for other in earlier_groups
        if _volume_and_phase(other) == _volume_and_phase(group)
        for each in other.observations
        if each["kind"] == "blank"
    }
    for each in cycles(group.observations):
        if "copy_of" in each:
            original = blanks.get(each["copy_of"])
            if original is None or any(each.get(key) != original.get(key) for key in _COPIED):
                yield f"reading {each['n']} is no copy of an earlier blank of its volume and phase"


def _volume_and_phase(group: Group) -> tuple[Decimal, str | None]:
    return Decimal(group.params["volume_ml"]), group.params.get("phase")

"""Incidents: rejected, doubtful and uncounted readings, which are shown beside every verdict.

The store's index keeps them and `verify` derives them again, so they depend only on the record,
never on the core, whose formulas change with the edition.
"""

from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Literal

from gravibox.records.model import Group, Record
from gravicore.record import UNCOUNTED
from gravicore.shapes.record import Observation

# "doubtful": the box queried the reading and nobody answered. The last three are observation kinds.
What = Literal["rejected", "doubtful", "unmoved", "change", "touch", "surplus"]

_REPORTED: dict[str, What] = {"change": "change", "touch": "touch", "surplus": "surplus"}
_CYCLES = ("delivery", "blank", *UNCOUNTED)
_WEIGHED_AGAINST = {"filled": "empty", "tap": "empty", "after": "before"}
_VOLUME_DIGITS = Context(prec=5)  # the precision of a volume from the point's mean Z


@dataclass(frozen=True)
class Incident:
    what: What
    point: str  # the test point's label
    n: int
    kind: str
    time_s: str | None  # since the run began
    quantity: str | None  # the key that names the size's unit, such as volume_ml
    size: str | None  # decimal text
    reason: str  # for the rejection or the doubt


def incidents(record: Record, groups: list[Group] | None = None) -> tuple[Incident, ...]:
    """List the incidents of `groups` (by default all test points) in the order they happened."""
    found = []
    for group in record.groups if groups is None else groups:
        rejected = {each["n"]: reason for each, reason in group.left_out}
        for each in group.observations:
            what: What | None = None
            if each["n"] in rejected:
                what, reason = "rejected", rejected[each["n"]]
            elif each["n"] not in group.superseded:
                reason = str(each.get("doubt", ""))
                what = "doubtful" if reason else _REPORTED.get(each["kind"])
                what = "unmoved" if "unmoved" in each else what
            if what:
                about = group.params["label"], each["n"], each["kind"], each.get("time_s")
                found.append(Incident(what, *about, *_size(record, group, each), reason))
    return tuple(found)


def _size(record: Record, group: Group, observation: Observation) -> tuple[str | None, str | None]:
    """Return (quantity, size): a volume if one can be worked out, else a mass or the reading."""
    gain_g = _gain_g(group, observation)
    if gain_g is None:
        keys = ("reading_g", "register_l", "pulses", "duration_s")
        read = [(key, str(observation.get(key))) for key in keys if key in observation]
        return read[0] if read else (None, None)
    values = group.result["values"] if group.result else {}
    if "z_ml_g" not in values or observation["kind"] in ("blank", "reset", "change"):
        return "mass_g", f"{gain_g:f}"
    instrument, method = record.setup["instrument"], record.setup["method"]
    reference_c = method.get("reference_temp_c", "20")
    warmer_k = Decimal(values.get("water_temp_c", reference_c)) - Decimal(reference_c)
    expansion = Decimal(instrument.get("gamma_per_k", 0)) * warmer_k
    volume_ml = gain_g * Decimal(values["z_ml_g"]) * (1 - expansion)
    decimals = len(f"{gain_g:f}".partition(".")[2])  # no finer than the balance showed
    return "volume_ml", f"{_VOLUME_DIGITS.plus(Decimal(f'{volume_ml:.{decimals}f}')):f}"


def _gain_g(group: Group, observation: Observation) -> Decimal | None:
    before_g = observation.get("before_g") if observation["kind"] in _CYCLES else None
    if unloaded := _WEIGHED_AGAINST.get(observation["kind"]):
        earlier = [x for x in group.observations if x["n"] < observation["n"]]
        before_g = next((x.get("reading_g") for x in earlier[::-1] if x["kind"] == unloaded), None)
    if before_g is None:
        return None
    return Decimal(str(observation.get("reading_g"))) - Decimal(str(before_g))

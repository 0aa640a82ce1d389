"""Rejected, doubtful and uncounted readings in words, for every place that shows a verdict."""

from collections.abc import Iterable, Sequence

from gravibox.records.incidents import Incident, What, incidents
from gravibox.records.model import Group, Record
from gravibox.report import formats
from gravibox.report.shop_units import ShopUnits

# The words after a count in a brief line, and those that open a sentence. The worst comes first.
_WORDS: dict[What, tuple[str, str]] = {
    "doubtful": ("unexplained", "Unexplained"),
    "rejected": ("rejected", "Rejected and not used"),
    "unmoved": ("on an unmoved load", "The load had not moved, and the operator said it was new"),
    "change": ("not counted", "Not counted"),
    "touch": ("touched with no water", "The vessel was touched, and no water was added"),
    "surplus": ("surplus", "Not used, since the test had enough deliveries"),
}
_NOUNS = {
    **dict.fromkeys(("delivery", "after", "surplus"), "delivery"),
    **dict.fromkeys(("filled", "tap"), "filling"),
    **dict.fromkeys(("change", "touch", "reset"), "change"),
    "blank": "blank",
    "flow": "run",
    "empty": "empty weighing",
    "before": "weighing before delivery",
}
_BRIEF_REASON = 40  # characters


def sentences(record: Record, groups: list[Group] | None = None) -> list[str]:
    """Return a sentence for each reason, with the size and time of every reading concerned."""
    small, named = formats.is_small(record), len(groups or record.groups) > 1
    found, shop = dict[str, list[str]](), ShopUnits(record.setup["instrument"])
    for each in _worst_first(incidents(record, groups)):
        lead = _WORDS[each.what][1]
        if each.what == "doubtful":
            lead += ", and counted for now" if each.kind == "delivery" else ", and not counted"
        point = _bracketed(each.point) if named else ""
        found.setdefault(lead + _bracketed(each.reason), []).append(
            described(each, small, shop) + point
        )
    return [f"{lead}: {'; '.join(readings)}." for lead, readings in found.items()]


def brief(
    found: Sequence[Incident], small: bool, most: int = 2, shop: ShopUnits | None = None
) -> list[str]:
    """Return a line for each sort: "3 rejected: 301 µL (Air bubble), 0 µL (No tip) and 1 more"."""
    sorts: dict[What, list[str]] = {}
    for each in _worst_first(found):
        if each.what == "rejected":
            cut = each.reason[:_BRIEF_REASON] + ("…" if each.reason[_BRIEF_REASON:] else "")
            detail = _bracketed(cut)
        else:
            detail = _when(each)
        sorts.setdefault(each.what, []).append((_size(each, small, shop) or _noun(each)) + detail)
    return [
        f"{len(items)} {_WORDS[what][0]}: {', '.join(items[:most])}"
        + (f" and {len(items) - most} more" if items[most:] else "")
        for what, items in sorts.items()
    ]


def described(incident: Incident, small: bool, shop: ShopUnits | None = None) -> str:
    """Describe one incident, such as "delivery of 301.2 µL at 52.5 s"."""
    size = _size(incident, small, shop)
    return _noun(incident) + (f" of {size}" if size else "") + _when(incident)


def _worst_first(found: Iterable[Incident]) -> list[Incident]:
    return sorted(found, key=lambda each: list(_WORDS).index(each.what))


def _noun(incident: Incident) -> str:
    return _NOUNS.get(incident.kind) or f"{formats.name(incident.kind).lower()} reading"


def _size(incident: Incident, small: bool, shop: ShopUnits | None) -> str:
    if (key := incident.quantity) is None:
        return ""
    if shop and shop.has(key):
        return shop.quantity(key, incident.size)
    shown = formats.exact(key, incident.size, small)
    return f"{shown} pulses" if key == "pulses" else formats.with_unit(key, shown, small)


def _when(incident: Incident) -> str:
    return f" at {incident.time_s} s" if incident.time_s else ""


def _bracketed(text: str) -> str:
    return f" ({formats.text(text)})" if text.strip() else ""

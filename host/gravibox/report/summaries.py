"""Records and audit events as lines of a list."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from gravibox.report import conformity, formats, incidents
from gravibox.store.model import Change, Event, Point, Summary
from gravicore.shapes.setup import Instrument

_NAMED = 5
_TOLD = ("number", "as_found", "as_left")
_PLAIN = ("description", "procedure", "customer", "limit")  # clear without their key's name


def is_small(summary: Summary) -> bool:
    return formats.all_small(point.volume_ml for point in summary.points)


def result(summary: Summary, point: Point | None = None) -> str:
    """Format a point's result with its expanded uncertainty; by default the summary's main one."""
    source = point or summary
    if source.main is None or source.value is None:
        return formats.MISSING
    return str(formats.estimate(source.main, source.value, source.U, is_small(summary)))


def outcome(summary: Summary) -> str:
    """Return the verdict, or instead "flagged" or the status of a run that did not complete."""
    if not summary.agree:
        return "flagged"
    return summary.status if summary.status != "complete" else summary.verdict or "no-verdict"


def beside_verdict(summary: Summary, most: int = 2) -> list[str]:
    """List the record's rejected, doubtful and uncounted readings briefly."""
    return incidents.brief(summary.incidents, is_small(summary), most)


def warnings(summary: Summary) -> list[str]:
    """Return the warning codes, without those that `beside_verdict` already covers."""
    return [code for code in summary.warnings if code not in conformity.OF_INCIDENTS]


def changes(event: Event) -> list[str]:
    """What an edit changed, or what an approval added to the certificate."""
    lines = [
        f"{name}: {value}" for name, value in formats.settings(event.details.get("particulars"))
    ]
    lines += [
        f"{formats.words(x)}: {event.details.get(x)}"
        for x in _TOLD
        if not str(event.details.get(x, event.subject)).startswith(event.subject)
    ]
    lines += (
        [f"The certificate lacks {'; '.join(gaps)}"]
        if (gaps := event.details.get("lacking"))
        else []
    )
    changed = event.details.get("changed", {})
    lines += [f"Added: {some(added)}"] if (added := event.details.get("added")) else []
    lines += [f"{name}: {'; '.join(_changed(changed[name]))}" for name in list(changed)[:_NAMED]]
    return lines + _changed(event.details.get("changes", {}))


def instrument_change(old: Instrument, new: Instrument) -> list[str]:
    """List what changed from `old` to `new`. If it is new or unchanged, list its settings."""
    if old and old != new:
        return _changed(
            {k: Change(old=old.get(k), new=v) for k, v in new.items() if old.get(k) != v}
        )
    small = Decimal(new.get("nominal_ml", 2)) <= formats.SMALL_ML
    rest = {key: value for key, value in new.items() if key not in ("id", *_PLAIN)}
    named = [f"{name} {value}" for name, value in formats.settings(rest, small)]
    return [formats.text(new.get(key)) for key in _PLAIN if key in new] + named


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if names[_NAMED:] else ""
    return ", ".join(names[:_NAMED]) + more


def _changed(changes: Mapping[str, Change]) -> list[str]:
    lines = []
    for key, change in formats.in_order(changes):
        old, new = (change["old"], change["new"])
        before = "" if old is None else f"{formats.exact(key, old)} → "
        after = "removed" if new is None else formats.exact(key, new)
        lines.append(f"{formats.heading(key)}: {before}{after}")
    return lines

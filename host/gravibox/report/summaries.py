"""Records and audit events as lines of a list."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from decimal import Decimal
from typing import cast

from gravibox.records.whole import FAILING
from gravibox.report import conformity, formats, incidents
from gravibox.report.departures import PHASES
from gravibox.settings.own_limits import FIGURES
from gravibox.store.model import CHECK, Change, Document, Event, Point, Summary
from gravicore.shapes.setup import Instrument

_NAMED = 5
_TOLD = ("number", "as_found", "as_left", "corrects", "corrected_by")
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
    if summary.status != "complete":
        return summary.status
    return formats.outcome(summary.verdict, summary.departures)


def verdicts(summary: Summary) -> list[tuple[str, str]]:
    """Return (outcome, words) for each phase. A pass after a failure as found is "restored"."""
    lead = "Routine check: " * (summary.purpose == CHECK)
    if not (summary.agree and summary.phases[1:]):
        return [(outcome(summary), lead + formats.words(outcome(summary)))]
    found = []
    for each in summary.phases:
        code = formats.outcome(each.verdict, each.departures)
        said = f"{lead}{PHASES[each.phase]}: {formats.words(code)}"
        after_failure = code == "pass" and summary.phases[0].verdict in FAILING
        found.append(("restored" if after_failure else code, said))
    return found


def in_brief(summary: Summary) -> str:
    """Return the outcome's code, or the words if a code alone would hide a phase or a check."""
    if summary.phases[1:] or summary.purpose == CHECK:
        return ", ".join(said for _, said in verdicts(summary)).lower()
    return outcome(summary)


def is_bare_pass(summary: Summary) -> bool:
    return all(code == "pass" for code, _ in verdicts(summary))


def beside_verdict(summary: Summary, most: int = 2) -> list[str]:
    """List the failed points, the departures and the readings to note, briefly."""
    failed = [formats.label(label) for each in summary.phases for label in each.failed]
    lines = [f"Failed at {some(failed, most)}"] if failed and summary.agree else []
    if codes := _departures(summary):
        lines.append("Departures: " + "; ".join(map(formats.warning, codes)))
    found = summary.incidents
    if summary.procedure == "meter":  # a summary lacks the technician's units, so give no sizes
        found = tuple(replace(each, quantity=None) for each in found)
    return lines + incidents.brief(found, is_small(summary), most)


def _departures(summary: Summary) -> list[str]:
    of_phases = (code for each in summary.phases for code in each.departures)
    return list(dict.fromkeys([*summary.departures, *of_phases]))


def warnings(summary: Summary) -> list[str]:
    """Return the warning codes, without those that `beside_verdict` already covers."""
    covered = {*conformity.OF_INCIDENTS, *_departures(summary)}
    return [code for code in summary.warnings if code not in covered]


def verdict_facts(summary: Summary | None) -> Document:
    """The verdict for JSON, with all that must go wherever it goes."""
    if summary is None:
        return {"verdict": None, "departures": [], "phases": [], "incidents": []}
    return {
        "verdict": summary.verdict,
        "departures": [*summary.departures],
        "phases": [*map(asdict, summary.phases)],
        "incidents": [*map(asdict, summary.incidents)],
    }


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
    lines += [f"Removed: {some(gone)}"] if (gone := event.details.get("removed")) else []
    lines += [f"{name}: {'; '.join(_changed(changed[name]))}" for name in list(changed)[:_NAMED]]
    lines += [f"And {len(changed) - _NAMED:,} more were changed"] * (len(changed) > _NAMED)
    return lines + _changed(event.details.get("changes", {}))


def instrument_change(old: Instrument, new: Instrument) -> list[str]:
    """List what changed from `old` to `new`. If it is new or unchanged, list its settings."""
    if old and old != new:
        return _changed(
            {k: Change(old=old.get(k), new=v) for k, v in new.items() if old.get(k) != v}
        )
    small = Decimal(new.get("nominal_ml", 2)) <= formats.SMALL_ML
    rest = {key: value for key, value in new.items() if key not in ("id", *_PLAIN)}
    awaited = cast(list[str], rest.pop("needs_details", []))
    named = [f"{name} {value}" for name, value in formats.settings(rest, small)]
    named += [f"needs details: {details(awaited)}"] if awaited else []
    return [formats.text(new.get(key)) for key in _PLAIN if key in new] + named


def size_and_limit(item: Instrument) -> tuple[str, str]:
    """An instrument's size, and its limit table and own figures, or "no limit"."""
    small = Decimal(item.get("nominal_ml", 2)) <= formats.SMALL_ML
    given: Mapping[str, object] = item
    size = [
        formats.quantity(key, given[key], small) for key in ("nominal_ml", "q3_l_h") if key in item
    ]
    size += [item["size"]] if "size" in item else []
    size += [f"{item['channels']} channels"] if item.get("channels", 1) > 1 else []
    own = {key: given[key] for key in FIGURES if key in item}
    limit = [str(given[key]) for key in ("limit", "plan") if key in item]
    limit += [
        f"±{formats.quantity(x, own.pop(x), small)}" for x in ("mpe_ml", "mpe_pct") if x in own
    ]
    limit += [f"{name.lower()} {value}" for name, value in formats.settings(own, small)]
    limit += ["figures for each test volume"] * ("point_limits" in item)
    return ", ".join(size), "; ".join(limit) or "no limit"


def details(keys: Sequence[str]) -> str:
    return ", ".join(map(formats.heading, keys))


def some(names: Sequence[str], most: int = _NAMED) -> str:
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return ", ".join(names[:most]) + more


def _changed(changes: Mapping[str, Change]) -> list[str]:
    lines = []
    for key, change in formats.in_order(changes):
        old, new = (change["old"], change["new"])
        if key == "fingerprint":
            lines += ["A new password or token"] * (new is not None)
            continue
        before = "" if old is None else f"{formats.exact(key, old)} → "
        after = "removed" if new is None else formats.exact(key, new)
        lines.append(f"{formats.heading(key)}: {before}{after}")
    return lines

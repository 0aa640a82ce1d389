"""Derives the index's Summary and search words from a record."""

import hashlib
import re
from decimal import Decimal

from gravibox.records import whole
from gravibox.records.editions import edition_of
from gravibox.records.incidents import incidents
from gravibox.records.model import Record, points_of
from gravibox.store.model import (
    CALIBRATION,
    CHECK,
    UNREVIEWED,
    Phase,
    Point,
    Stored,
    Summary,
)
from gravicore.shapes.record import GroupParams, Result
from gravicore.shapes.setup import Setup

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_MAX_CHARACTERS = 300
_LEADING = ("label", "main", "value", "U", "n", "sd")
# Settings that are no limit, but move a result or its uncertainty.
OF_THE_RESULT = ("gamma_per_k", "reference_temp_c", "coverage_pct", "handling_pct", "pooled_")
_JUDGING = (
    *("limit", "mpe_", "lower_", "upper_", "random_", "point_limits", "plan", "flows"),
    *("nominal_ml", "decision", "guard_factor", *OF_THE_RESULT),
)
_BEST_FIRST = ("pass", "conditional-pass", None, "conditional-fail", "fail")
# A check's search words start with this, and all others with a record's id, which has no space.
CHECK_WORDS = "routine check "


def summarise(stored: Stored) -> Summary:
    record, header = stored.amended, stored.record.header
    instrument = record.setup["instrument"]
    points = tuple(_point(group.params, group.result) for group in record.groups if group.result)
    leading = max(points, key=_rank, default=None)
    return Summary(
        id=record.id,
        utc=header["utc"],
        received_utc=stored.received_utc,
        clock_trusted=header["clock_trusted"],
        box=header["box"],
        journal=header["journal"],
        seq=header["seq"],
        procedure=record.procedure,
        instrument=storable(instrument["id"]),
        description=storable(instrument.get("description")),
        operator=storable(record.setup["operator"]),
        status=record.end["status"],
        origin=header["origin"],
        verdict=record.verdict,
        agree=stored.check.agree,
        review=UNREVIEWED,
        warnings=tuple(map(storable, record.warnings)),
        points=points,
        edition=edition_of(record.setup),
        incidents=incidents(record),
        departures=tuple(record.departures),
        phases=phases_of(record),
        purpose=purpose_of(record),
        judged_by=judged_by(record.setup),
        serial=storable(instrument.get("serial")),
        customer=storable(instrument.get("customer")),
        **{name: getattr(leading, name) for name in _LEADING if leading},
    )


def judged_by(setup: Setup) -> dict[str, str]:
    """The settings that decide a verdict, spelt so that they can be compared."""
    given = {**setup["instrument"], **setup["method"]}
    return {key: _canonical(given[key]) for key in sorted(given) if key.startswith(_JUDGING)}


def _canonical(value: object) -> str:
    if isinstance(value, list):
        return "; ".join(map(_canonical, value))
    if isinstance(value, dict):
        return ", ".join(f"{key} {_canonical(value[key])}" for key in sorted(value))
    return storable(re.sub(r"^(-?\d+)(?:\.0*|(\.\d*?)0*)$", r"\1\2", str(value)))


def purpose_of(record: Record) -> str:
    return CHECK if record.is_check else CALIBRATION


def phases_of(record: Record) -> tuple[Phase, ...]:
    judged = {phase: points_of(groups) for phase, groups in record.judged_phases.items()}
    return tuple(
        Phase(
            phase,
            record.verdict_of(points),
            tuple(record.departures_of(points)),
            tuple(map(storable, whole.failed(record.setup, points))),
        )
        for phase, points in judged.items()
    )


def search_words(record: Record) -> str:
    """Return the text that searches match, case-folded so that both databases agree."""
    instrument = record.setup["instrument"]
    parts = [record.id, record.procedure, record.setup["operator"]]
    about = [instrument.get(key) for key in ("id", "description", "serial", "customer")]
    return CHECK_WORDS * record.is_check + " ".join(map(storable, [*parts, *about])).casefold()


def body_sha256(record: Record) -> str:
    return hashlib.sha256(record.body).hexdigest()


def storable(text: object) -> str:
    """Make text safe for SQL: shorten it, and replace NUL and lone surrogates."""
    return _UNSTORABLE.sub("\ufffd", text[:_MAX_CHARACTERS]) if isinstance(text, str) else ""


def _point(params: GroupParams, result: Result) -> Point:
    main, values = result["main"], result["values"]
    estimate = result["estimates"].get(main)
    # A standard deviation is named by its unit, and `main` ends with the same unit.
    sd = next((v for k, v in values.items() if k[:3] == "sd_" and main.endswith(k[2:])), None)
    return Point(
        label=storable(params["label"]),
        main=main,
        value=estimate["value"] if estimate else None,
        U=estimate["U"] if estimate else None,
        n=result["n"],
        sd=sd if isinstance(sd, str) else None,
        verdict=result["verdict"],
        volume_ml=params.get("volume_ml"),
        channel=params.get("channel"),
        phase=params.get("phase"),
    )


def _rank(point: Point) -> tuple[bool, int, Decimal]:
    return point.phase == "as-left", _BEST_FIRST.index(point.verdict), Decimal(point.volume_ml or 0)

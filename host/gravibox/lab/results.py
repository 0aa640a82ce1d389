"""The export's rows as plain Python values, for `gravibox.api.records`."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.lab.searching import widened
from gravibox.records.model import VERDICTS
from gravibox.report.export.records import select
from gravibox.report.export.sheets import Cell
from gravibox.store import Query, Store
from gravibox.store.model import PURPOSES, REVIEW_STATES
from gravicore.setup import PROCEDURES

Value = str | float | None

_CHOICES = {"procedure": PROCEDURES, "verdict": VERDICTS}
_CHOICES |= {"review": REVIEW_STATES, "purpose": PURPOSES}
_TEXTS = ("text", "instrument", "customer", "box", "operator", "since", "until")
_FILTERS = (*_CHOICES, *_TEXTS, "agree", "valid")
_FLAGS = ("agree", "valid", "clock_trusted")


def flat_results(store: Store, filters: Mapping[str, object]) -> list[dict[str, Value]]:
    given = {key: _checked(key, value) for key, value in filters.items()}
    valid, customer = given.pop("valid", None), given.pop("customer", None)
    selection = select(store, widened(store, Query(**given), customer))
    columns, found = selection.result_columns, []
    for cells in (row for each in selection for row in selection.results(*each)):
        row = {key: _plain(key, cells.get(key)) for key in columns}
        # Counting the rows that say "pass" must not count a record that was withdrawn.
        if row["invalid_because"] not in (None, "simulated"):
            row["verdict"] = row["phase_verdict"] = None
        if valid in (None, row["valid"]):
            found.append(row)
    return found


def _checked(key: str, value: object) -> Any:  # noqa: ANN401
    """Refuse a filter that would quietly match nothing, or everything."""
    if key not in _FILTERS:
        advice = suggestion(key, _FILTERS) or f"; use {', '.join(_FILTERS)}"
        raise BadInput(f"there is no filter {quoted(key)}{advice}")
    if isinstance(value, datetime):
        value = (value.astimezone(UTC) if value.tzinfo else value).strftime("%Y-%m-%dT%H:%M:%SZ")
    elif isinstance(value, date):
        value = value.isoformat()
    if not isinstance(value, (bool if key in _FLAGS else str) | None):
        raise BadInput(f"{key} must be {'True or False' if key in _FLAGS else 'text'}")
    if key in _CHOICES and value not in (None, *_CHOICES[key]):
        raise BadInput(f"there is no {key} {quoted(value)}{suggestion(str(value), _CHOICES[key])}")
    return value


def _plain(key: str, cell: Cell) -> Value:
    if isinstance(cell, Decimal):
        return int(cell) if key in ("n", "rejected_readings") else float(cell)
    return cell == "yes" if key in _FLAGS else cell or None

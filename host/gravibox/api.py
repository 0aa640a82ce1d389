"""The public Python interface: what `gravibox z`, `calc` and `export` do (docs/using/api.md).

Readings are a path, or a list of rows that map column names to values. A quantity is a number
or decimal text. Settings are those of lab.toml; give a sensor's as `balance={"u_g": 0.0002}`.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from datetime import date
from decimal import Decimal
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from gravibox.calculate import calibration, quick
from gravibox.calculate.request import Request, fill_values
from gravibox.calculate.result import Result
from gravibox.common.errors import BadInput, at
from gravibox.sheets.table import ReadOptions, Source

__all__ = ["BadInput", "Result", "calibrate", "evaporation", "records", "volume", "z"]

Quantity = str | int | float | Decimal
Option = Quantity | Collection[Quantity] | Mapping[str, Quantity] | None

_CONDITIONS = ("water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct")
_READING = [each.name for each in fields(ReadOptions) if each.name != "fill"]
_READ = TypeAdapter(ReadOptions)


def z(water_temp_c: Quantity, **options: Option) -> Result:
    """Return the densities of water and air, the factor Z and its standard uncertainty."""
    with _request(options | {"water_temp_c": water_temp_c}) as request:
        return quick.z(request)


def volume(readings: Source, **options: Option) -> Result:
    """Return the volumes at the reference temperature, with their mean and standard deviation."""
    with _request(options) as request:
        return quick.volume(readings, request)


def evaporation(readings: Source, start_s: Quantity = 0, **options: Option) -> Result:
    """Extrapolate a series of reference and test weighings back to the filling at `start_s`."""
    with _request(options) as request:
        if request.settings:
            raise BadInput(f"{min(request.settings)} has no effect on an evaporation series")
        return quick.evaporation(readings, request, start_s)


def calibrate(procedure: str, readings: Source, **options: Option) -> Result:
    """Evaluate a procedure, with the uncertainty budget and verdict of each test point."""
    with _request(options) as request:
        return calibration.calibrate(procedure, readings, request).result()


def records(
    data: str | Path, *, store: str | None = None, **filters: str | bool | date | None
) -> list[dict[str, str | float | None]]:
    """Return a flat dictionary for each result in a data folder, in order of arrival.

    `store` is the URL of a PostgreSQL store. Void, flagged and simulated records are included,
    with `valid` false, unless the filter `valid=True` leaves them out.
    """
    from gravibox.lab.results import flat_results
    from gravibox.store import open_store

    with open_store(data, store) as opened:
        return flat_results(opened, filters)


@contextmanager
def _request(options: dict[str, Option]) -> Iterator[Request]:
    """Yield the options as a request. Inside the block, the core's errors become BadInput."""
    given = {key: value for key, value in options.items() if value is not None}
    fill = given.pop("fill", {})
    if not isinstance(fill, Mapping):
        raise BadInput("fill maps a column's name to its value")
    fill = fill_values({**fill, **{key: given.pop(key) for key in _CONDITIONS if key in given}})
    reading = {key: given.pop(key) for key in _READING if key in given}
    if reading.get("decimal", ".") not in (".", ","):
        raise BadInput('decimal is "." or ","')
    settings: dict[str, object] = {}
    for key, value in given.items():
        if isinstance(value, Mapping):
            settings |= {f"{key}.{inner}": each for inner, each in value.items()}
        else:
            settings[key] = value
    try:
        read = _READ.validate_python({**reading, "fill": fill})
    except ValidationError as error:
        raise BadInput("{loc[0]}: {msg}".format_map(error.errors()[0])) from None
    with at():
        yield Request(settings, read)

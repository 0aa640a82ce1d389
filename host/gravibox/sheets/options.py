"""The user's options for whatever a file leaves ambiguous."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from gravibox.sheets.dates import Order

Across = Literal["reading", "channel", "instrument"]
Mark = Literal[".", ","]

MARKS: dict[str, Mark] = {"point": ".", "comma": ","}
ALL_MASSES = "mass"  # the key of `ReadOptions.units` that applies to every column of masses


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # column's name -> header in the file
    units: Mapping[str, str] = field(default_factory=dict)  # header or name -> its true unit
    ignore: tuple[str, ...] = ()  # headers of columns to leave out, even where they label the rows
    group: str | None = None  # header of the column that tells instruments apart
    split: str | None = None  # header of the column that separates an instrument's calibrations
    across: Across | None = None  # what differs between numbered columns of masses
    sheet: str | None = None
    cell_range: str | None = None
    encoding: str | None = None
    decimal: Mark | None = None
    date_order: Order | None = None
    skip_rows: tuple[int, ...] = ()
    keep_rows: tuple[int, ...] = ()  # rows to take as readings, whatever they look like
    start_rows: tuple[int, ...] = ()  # running totals that are the weight before any delivery
    cumulative: bool | None = None  # whether the balance was tared only once; None if not stated
    accept_far: bool = False  # accept masses that are far from their test volume
    fill: Mapping[str, str] = field(default_factory=dict)  # name -> value where a row has none

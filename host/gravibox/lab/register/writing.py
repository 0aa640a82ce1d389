"""Writing the register as a table that imports again."""

from collections.abc import Sequence
from decimal import Decimal
from typing import BinaryIO

from gravibox.report.export import sheets
from gravibox.settings import keys_of
from gravibox.settings.lab import ListedInstrument
from gravibox.settings.values import as_text
from gravibox.sheets.registers import RENAMED

_ALWAYS = ("id", "procedure", "description", "serial", "customer", "nominal_ml", "limit")


def write_register(instruments: Sequence[ListedInstrument], file: BinaryIO, kind: str) -> None:
    """`kind` is csv or xlsx."""
    used = {key for each in instruments for key in each}
    keys = list(dict.fromkeys([*_ALWAYS, *filter(used.__contains__, keys_of("instrument"))]))
    rows = ([_cell(key, each.get(key)) for key in keys] for each in instruments)
    sheets.write_table(file, kind, [RENAMED.get(key, key) for key in keys], rows)


def _cell(key: str, value: object) -> sheets.Cell:
    if value is not None and keys_of("instrument")[key].kind in ("number", "count"):
        return Decimal(str(value)).normalize()
    return as_text(value)

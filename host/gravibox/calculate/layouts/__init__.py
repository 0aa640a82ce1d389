"""The columns of each procedure's table of readings: one module each, found by its name.

A module's docstring opens the help of `gravibox calc PROCEDURE`.
"""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, Protocol

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Observation
from gravicore.shapes.setup import Instrument

# For each point: the parameters that pick its group out of the plan, and its observations.
Points = list[tuple[Mapping[str, str | int], Sequence[Observation]]]


class Template(NamedTuple):
    """A procedure's blank workbook."""

    columns: str  # those between the date and the conditions
    choices: Mapping[str, str] = {}  # column -> its drop-down list, separated by commas
    units: Mapping[str, str] = {}  # unit in a column's name -> the unit that its header asks for
    title: tuple[str, ...] = ()  # the cells of a row above the header


class Module(Protocol):
    LAYOUT: Layout
    TEMPLATE: Template

    def points(self, rows: list[Row], instrument: Instrument) -> Points:
        """Return the test points. May add to `instrument` what the file says about it."""


@cache
def names() -> list[str]:
    return [each.name.replace("_", "-") for each in pkgutil.iter_modules(__path__)]


def load(procedure: str) -> Module:
    if procedure not in names():
        raise BadInput(f"no procedure {quoted(procedure)}{suggestion(str(procedure), names())}")
    return importlib.import_module(f"{__name__}.{procedure.replace('-', '_')}")

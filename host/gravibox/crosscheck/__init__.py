"""The double-precision reference (docs/auditing/methods.md), which shares no code with the core."""

import importlib.util
import re
from collections.abc import Sequence
from functools import cache
from types import ModuleType

from gravibox.common.errors import BadInput
from gravibox.records.editions import EDITIONS, edition_of
from gravibox.records.model import HostResult
from gravicore.shapes.record import GroupParams, Observation
from gravicore.shapes.setup import Setup


def evaluate(
    procedure: str, setup: Setup, group: GroupParams, accepted: Sequence[Observation], lean: int = 0
) -> HostResult:
    """One group's result in the box's shape, with floats. BadInput if there can be none.

    `lean`, +1 or -1, settles every comparison that lies within rounding of its threshold one way.
    """
    from gravibox.crosscheck.budget import LOCK
    from gravibox.crosscheck.job import Job

    if edition_of(setup) not in EDITIONS:
        raise BadInput(f"it knows no edition {edition_of(setup)} of the methods; update gravibox")
    module = procedure_module(procedure)
    try:
        with LOCK:
            return module.evaluate(Job(setup, group, lean, accepted), accepted)
    except BadInput:  # a ValueError too, but it already names its cause
        raise
    except KeyError as error:
        raise BadInput(f"{error.args[0]} is missing") from None
    except (ValueError, ArithmeticError) as error:
        raise BadInput(f"its numbers give no result ({error})") from None


@cache
def procedure_module(procedure: str) -> ModuleType:
    name = f"{__name__}.procedures.{procedure.replace('-', '_')}"
    if not re.fullmatch(r"[a-z][a-z0-9-]*", procedure) or not importlib.util.find_spec(name):
        raise BadInput(f"the reference knows no procedure {procedure!r}")
    return importlib.import_module(name)

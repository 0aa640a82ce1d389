"""The reference: every result again, in double precision and with no code from the core.

docs/auditing/methods.md has the formulas and their sources.
"""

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
    """Compute one group's result, in the box's shape but with floats, or raise BadInput.

    With `lean` +1 or -1, a value within rounding of a threshold counts as above or below it.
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

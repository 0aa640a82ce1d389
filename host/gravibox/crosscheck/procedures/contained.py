"""Volume contained: one dry weighing, then the fills."""

from collections.abc import Sequence

from gravibox.crosscheck import vessel
from gravibox.crosscheck.inputs import require_order
from gravibox.crosscheck.job import Job
from gravibox.records.model import HostResult
from gravicore.shapes.record import Observation

planned = vessel.planned


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    empty, *fills = require_order(accepted, "empty (filled )+")
    return vessel.evaluate(job, [(filled, empty) for filled in fills], shared=1)

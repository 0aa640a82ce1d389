"""Volume delivered: the receiver is weighed before and after each delivery."""

from collections.abc import Sequence

from gravibox.crosscheck import vessel
from gravibox.crosscheck.inputs import require_order
from gravibox.crosscheck.job import Job
from gravibox.records.model import HostResult
from gravicore.shapes.record import Observation

planned = vessel.planned


def evaluate(job: Job, accepted: Sequence[Observation]) -> HostResult:
    weighed = require_order(accepted, "(before after )+")
    return vessel.evaluate(job, list(zip(weighed[1::2], weighed[::2], strict=True)), shared=0)

"""Where a run stands in a test point's plan, and which readings are repeated together."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gravicore.shapes.record import Observation
    from gravifw.run.log import RunLog
    from gravifw.run.steps import Step


class Positions:
    """Walks a plan. Going back restarts its generator: a long plan would not fit as a list."""

    def __init__(self, log: "RunLog", plan: "Callable[[], Iterator[Step]]") -> None:
        self._log, self._plan = log, plan
        self._steps, self._position = plan(), -1
        self._step: Step | None = None
        self._before: Step | None = None  # so that looking one step ahead costs no restart

    def forget(self) -> None:
        """Let go of the plan's last step, whose code would stay on the heap."""
        self._before = None

    def step(self, position: int) -> "Step | None":
        if self._before and position == self._position - 1:
            return self._before
        if position < self._position:
            self._steps, self._position, self._step = self._plan(), -1, None
        while self._position < position:
            self._position, self._before = self._position + 1, self._step
            try:
                self._step = next(self._steps)
            except StopIteration:
                # An ended generator would keep its steps, and their code, on the heap.
                self._steps, self._step = iter(()), None
        return self._step

    def next(self) -> int:
        """Return the first step with no reading, after finishing a repeat or series under way."""
        log, first = self._log, 0
        while log.is_taken(first):
            first += 1
        newest = log.newest()
        after = log.taken.index(newest) + 1 if newest else 0
        while log.is_taken(after) and self.continues(after):  # the newest corrected an earlier step
            after += 1
        return (
            after if after > first and not log.is_taken(after) and self.continues(after) else first
        )

    def reject(self, observation: "Observation", reason: str) -> None:
        """Reject a reading and those that depend on it; in an earlier repeat, the whole repeat."""
        log = self._log
        if observation not in log.taken:
            log.reject(observation, reason)
            return
        first = last = log.taken.index(observation)
        if observation is log.newest() and not (
            log.is_taken(last + 1) and self.continues(last + 1)
        ):
            first = self._start(first)
        else:
            while self.continues(first):
                first -= 1
            while self.continues(last + 1):
                last += 1
        self._reject(first, last, reason)

    def redo(self, position: int, reason: str, whole_series: bool = False) -> None:
        """Reject the readings that the step at `position` builds on, since that step failed."""
        first = position
        while whole_series and getattr(self.step(first), "timed", False):
            first -= 1
        self._reject(self._start(first), position, reason)

    def _start(self, position: int) -> int:
        while getattr(self.step(position), "joined", False):
            position -= 1
        return position

    def continues(self, position: int) -> bool:
        """Whether a step belongs to the same repeat or series as the one before."""
        before, step = self.step(position - 1) if position else None, self.step(position)
        return bool(before and step and (step.timed or step.count == before.count))

    def _reject(self, first: int, last: int, reason: str) -> None:
        for position in range(last, first - 1, -1):
            if self._log.is_taken(position):
                self._log.reject(self._log.taken[position], reason)

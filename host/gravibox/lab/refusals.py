"""Refusals that a command or a page can turn into a question."""

from gravibox.common.errors import CheckFailed
from gravibox.store.model import Summary


class Backwards(CheckFailed):
    """A link is refused until a person confirms the order of its records."""


class UnreportedFailure(CheckFailed):
    """An approval is refused until an earlier failure is linked, or otherwise settled."""

    def __init__(self, record: Summary, failure: Summary) -> None:
        self.failure = failure
        super().__init__(
            f"{record.id} cannot be certified as a plain pass: {record.instrument} failed on "
            f"{failure.utc[:10]}, and no certificate says so; link {failure.id} to it as found, or "
            "else approve, review or void that first"
        )

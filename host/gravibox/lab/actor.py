"""The person who acts, and what each role may do."""

import unicodedata
from dataclasses import dataclass
from typing import Literal, get_args

from gravibox.common.errors import BadInput, GraviboxError

# Each role may do all that those before it may.
Role = Literal["operator", "approver", "administrator"]
ROLES: tuple[Role, ...] = get_args(Role)

# An action that needs none of these rights is open to an operator.
Right = Literal[
    "review",
    "judge",
    "set-baseline",
    "accept-findings",
    "settings",
    "confirm-box",
    "accounts",
    "acknowledge",
    "retire-box",
]
LEAST_ROLE: dict[Right, Role] = {
    "review": "approver",  # also to approve, void, amend, correct and reissue
    "judge": "approver",  # to change an instrument's settings that decide a verdict or U
    "set-baseline": "approver",  # of a control chart
    "accept-findings": "approver",
    "acknowledge": "approver",  # a box's notices, which may tell of lost records
    "retire-box": "administrator",
    "settings": "administrator",  # all of lab.toml but instruments, customers and models
    "confirm-box": "administrator",
    "accounts": "administrator",
}
_MAX_CHARS = {"name": 100, "reason": 1000}


class Forbidden(GraviboxError):
    """The logged-in user's role does not allow the action."""


@dataclass(frozen=True)
class Actor:
    name: str = ""  # for the audit trail
    role: Role | None = None  # None without a login, in which case everything is allowed

    def may(self, right: Right) -> bool:
        return self.role is None or ROLES.index(self.role) >= ROLES.index(LEAST_ROLE[right])

    def require(self, right: Right, what: str = "That") -> None:
        if not self.may(right):
            raise Forbidden(
                f"{what} takes an {LEAST_ROLE[right]}, and {self.name} is an {self.role}."
            )

    def who_and_why(self, reason: str) -> tuple[str, str]:
        """The name and the reason for an event of the audit trail."""
        return audit_text("name", self.name), audit_text("reason", reason)


def audit_text(what: Literal["name", "reason"], text: str) -> str:
    """The text on one line. Refuses one that is blank, too long or unprintable."""
    text = " ".join(text.split())
    categories = {unicodedata.category(character) for character in text}
    if not categories - {"Cf", "Zs"}:  # zero-width characters alone are still blank
        raise BadInput(f"a {what} is required")
    if len(text) > _MAX_CHARS[what]:
        raise BadInput(f"the {what} is longer than {_MAX_CHARS[what]} characters")
    if categories & {"Cc", "Cs"}:
        raise BadInput(f"the {what} holds a control character")
    return text

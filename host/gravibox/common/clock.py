"""The host's clock, and the UTC format of every stored time."""

import time
from datetime import UTC, datetime


def now_s() -> float:
    return time.time()


def utc_now() -> str:
    return datetime.fromtimestamp(now_s(), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds_between(earlier: str, later: str) -> float:
    """Return 0 if either text is not a valid time, as a broken clock chip can report."""
    try:
        return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()
    except (ValueError, TypeError):
        return 0

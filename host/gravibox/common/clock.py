"""The host's time, as it is written in everything stored."""

import time
from datetime import UTC, datetime


def now_s() -> float:
    return time.time()


def utc_now() -> str:
    return datetime.fromtimestamp(now_s(), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds_between(earlier: str, later: str) -> float:
    """Zero if either is no time at all, as a broken clock chip can report."""
    try:
        return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()
    except (ValueError, TypeError):
        return 0

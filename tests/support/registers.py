"""A long register, and how someone finds an instrument in it on the box."""

import re


def register_of(count, pattern="P-{}"):
    """As a service laboratory's: every serial its own, and forty customers' twelve models."""
    return [
        {
            "id": pattern.format(n),
            "procedure": "contained",
            "nominal_ml": "100",
            "description": f"Flask, model {n % 12}",
            "serial": f"SN{n * 7919:08}",
            "customer": f"Πελάτης {n % 40}",
        }
        for n in range(count, 0, -1)
    ]


def keys_towards(number, rows):
    """What someone would press who reads the ids on this screen."""
    shown = [int(re.findall(r"\d+", row)[-1]) for row in rows[1:7] if row]
    at = max(place for place, first in enumerate(shown) if first <= number)
    return (["down"] * at if at <= len(shown) // 2 else ["up"] * (len(shown) - at)) + ["ok"]

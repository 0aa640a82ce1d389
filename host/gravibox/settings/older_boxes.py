"""Which edition introduced each setting, and so what a box of an earlier edition can be sent.

A box ignores an unknown key, but stops at an unknown value. Whatever is not in `ADDED` dates from
edition 1. A test checks this against the firmware of each release.
"""

from collections.abc import Mapping
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.settings.own_limits import FIGURES
from gravicore.setup import PROCEDURES
from gravicore.shapes.box import BoardSettings


class Added(NamedTuple):
    section: str  # "instrument", "method", a kind of equipment, or "box." and a section of its file
    key: str
    values: tuple[str, ...] = ()  # the new values of a key that was there before
    # If true, an older box gets the entry without this key, and `sync` warns. If false, the box
    # does not get the entry at all: choose that for any key that can change a verdict.
    ignorable: bool = False
    procedure: str = ""  # that newly uses a key which other procedures had before

    def is_in(self, item: Mapping[str, object]) -> bool:
        if self.key not in item or self.procedure not in ("", item.get("procedure")):
            return False
        given = item[self.key]
        each = given if isinstance(given, list) else [given]
        return not self.values or any(str(value) in self.values for value in each)


def _ignorable(section: str, *keys: str) -> list[Added]:
    return [Added(section, key, ignorable=True) for key in keys]


_RELEASED_PROCEDURES = (
    *("contained", "delivered", "hydrostatic", "meter"),
    *("pipette", "pycnometer", "tap-water"),
)
_NEW_PROCEDURES = tuple(name for name in PROCEDURES if name not in _RELEASED_PROCEDURES)

ADDED: dict[int, list[Added]] = {
    2: [
        Added(
            "instrument",
            "limit",
            (
                "oiml-r49-class1",
                "oiml-r49-class2",
                "oiml-r49-class1-in-service",
                "oiml-r49-class2-in-service",
                "awwa-displacement",
                "nist-hb44",
            ),
        ),
        Added("instrument", "mode", ("fixed-support",)),
        Added("instrument", "register_unit"),
        Added("method", "water", ("air-free",)),
        Added("method", "cycles", ("1", "2")),
        Added("box.balance", "family", ("toledo-continuous", "generic")),
        *_ignorable("instrument", "neck_diameter_mm", "start", "u_gate_s"),
        *_ignorable("instrument", "pipette_type", "displacement", "handling_pct"),
        *_ignorable("method", "budget_lines", "cmc_ml", "cmc_pct", "draw_from", "scheme"),
        *_ignorable("method", "u_evaporation_g", "u_liquid_gamma_per_k", "u_vessel_temp_c"),
        *_ignorable("balance", "loads_g", "corrections_g", "errors_g"),
        *_ignorable("balance", "expanded_g", "coverage_factor"),
    ],
    3: [
        *(Added("method", key) for key in ("u_trap_g", "purpose")),
        *(Added("method", key) for key in ("pre_wets", "deliveries_per_tip")),
        *(Added("instrument", key) for key in ("lower_ml", "upper_ml", "lower_pct", "upper_pct")),
        *(Added("instrument", key) for key in ("point_limits", "test_channels")),
        Added("instrument", "channels", tuple(map(str, range(13, 25)))),
        *(Added("instrument", key) for key in ("plan", "flows")),
        Added("instrument", "phases", procedure="meter"),
        Added("instrument", "register_unit", ("L",)),
        Added("box.valve", "tank_l"),
        *_ignorable("instrument", "apparatus", "flow_unit", "register_digits"),
        *_ignorable("instrument", "account", "size", "reason"),
        *([Added("instrument", "procedure", _NEW_PROCEDURES)] if _NEW_PROCEDURES else []),
    ],
}


def added_after(edition: int, section: str) -> list[Added]:
    later = (each for number, added in ADDED.items() if number > edition for each in added)
    return [each for each in later if each.section == section]


def unknown_keys(edition: int, section: str) -> list[str]:
    return [
        each.key for each in added_after(edition, section) if not (each.values or each.procedure)
    ]


def obstacle(edition: int, section: str, item: Mapping[str, object]) -> str | None:
    """Return a setting of the item that a box of this edition would refuse or misuse, or None."""
    for each in added_after(edition, section):
        # With figures of its own, an instrument's limit is only a name, and is never looked up.
        named_only = each.key == "limit" and not item.keys().isdisjoint(FIGURES)
        if each.is_in(item) and not (each.ignorable or named_only):
            return f"{each.key} = {item[each.key]}" if each.values else each.key
    return None


def check_settings(edition: int, settings: BoardSettings) -> None:
    """Refuse box settings that are too new. An unknown balance family would stop a box for good."""
    for name, section in settings.items():
        if isinstance(section, dict) and (why := obstacle(edition, f"box.{name}", section)):
            raise BadInput(f"{name}: {why} needs newer firmware")

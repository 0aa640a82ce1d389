"""The keys of each section of lab.toml. Those that affect a result come from the core's table."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache

from gravibox.settings import own_plans
from gravibox.settings.values import Key
from gravicore import settings, setup
from gravicore.shapes.tables import Setting, Use

# Section -> the key that names an item.
SECTIONS = {
    "operator": "name",
    "method": "name",
    "instrument": "id",
    "equipment": "id",
    "limit": "name",
    "plan": "name",
    "customer": "name",
    "model": "name",
}

# A box holds these texts in its small heap and in every record.
_NAME = Key("text", max_chars=40)
_MONTHS = Key("count", span=("1", "240"))
_REQUIRED = [
    row["key"] for own in settings.INSTRUMENT.values() for row in own if row["use"].get("required")
]
_OWN_KEYS = {
    "laboratory": {
        "name": Key("text", max_chars=200),
        "address": Key("lines", max_chars=400),
        "country": Key("text", max_chars=40),
        "place": Key("lines", max_chars=400),
        "logo": Key("text", max_chars=400),
        "accreditation": Key("lines", max_chars=400),
        "traceability": Key("lines", max_chars=1000),
    },
    "certificates": {
        "number": Key("text", max_chars=60),
        "first_serial": Key("count", span=("1", "999999999")),
        "second_person": Key("flag"),
        "signing_key": Key("text", max_chars=400),
        "signing_certificate": Key("text", max_chars=400),
        "timestamp_url": Key("text", max_chars=400),
    },
    "operator": {"name": _NAME},
    "method": {"name": _NAME},
    "instrument": {
        "id": _NAME,
        "procedure": Key("choice", tuple(setup.PROCEDURES)),
        "method": _NAME,
        "box": _NAME,
        "due": Key("date"),
        "interval": Key("text", max_chars=200),
        "interval_months": _MONTHS,
        "room": Key("text", max_chars=200),
        "retired": Key("date"),
        "needs_details": Key("choices", ("channels", *dict.fromkeys(_REQUIRED))),
    },
    "equipment": {"id": _NAME, "kind": Key("choice", setup.EQUIPMENT), "box": _NAME},
    "limit": {"name": _NAME, "source": Key("text", max_chars=200), "rows": Key("rows")},
    "plan": {
        "name": _NAME,
        "source": Key("text", max_chars=200),
        "flows": Key("tables", columns=own_plans.COLUMNS),
    },
    "customer": {"name": Key("text"), "address": Key("lines", max_chars=300)},
    "model": {"name": Key("text"), "interval_months": _MONTHS},
}


@cache
def keys_of(section: str, variant: str | None = None) -> dict[str, Key]:
    """Return a section's keys: all, or those of one `variant` (procedure or kind of equipment)."""
    keys = dict(_OWN_KEYS[section])
    tables: tuple[str, ...] = (section,) if section in ("instrument", "method") else ()
    if section == "equipment":
        tables = (variant,) if variant in setup.EQUIPMENT else setup.EQUIPMENT
    procedure = variant if variant in setup.PROCEDURES else None
    for table in tables:
        for row in settings_of(table, procedure):
            keys.setdefault(row["key"], _key(row))
    return keys


def _key(row: Setting) -> Key:
    choices = tuple(row["allowed"]) if row["kind"].startswith("choice") else ()
    columns = {each["key"]: _key(each) for each in settings.COLUMNS.get(row["key"], [])}
    return Key(row["kind"], choices, columns=columns)


def missing_keys(instrument: Mapping[str, object]) -> list[str]:
    """Return the settings that the instrument's procedure requires, and that it does not have."""
    plain = settings.INSTRUMENT[str(instrument["procedure"])]
    rows = settings.INSTRUMENT.get(f"{instrument['procedure']} {instrument.get('mode')}", plain)
    given = {*instrument} - {"plan" * (instrument.get("plan") == own_plans.OIML)}
    required = (x for x in rows if x["use"].get("required") and "when" not in x["use"])
    return [x["key"] for x in required if given.isdisjoint((x["key"], x["use"].get("unless")))]


def same_setting(key: str, one: object, other: object) -> bool:
    """Whether two values of an instrument's or method's setting are equal; 1.0 equals 1."""
    spec = keys_of("instrument").get(key) or keys_of("method").get(key)
    if spec and spec.kind == "number" and None not in (one, other):
        return Decimal(str(one)) == Decimal(str(other))
    return one == other


def settings_of(table: str, procedure: str | None = None) -> list[Setting]:
    """Return the core's table rows for "instrument", "method" or a kind of equipment."""
    return [row for row, users in _with_users(table) if procedure in (None, *users)]


@cache
def _with_users(table: str) -> list[tuple[Setting, list[str]]]:
    """Return each distinct row of one of the core's tables, with the procedures that use it."""
    if table in settings.EQUIPMENT:
        return [(row, list(setup.PROCEDURES)) for row in settings.EQUIPMENT[table]]
    found: dict[str, tuple[Setting, list[str]]] = {}
    for variant, block in (settings.METHOD if table == "method" else settings.INSTRUMENT).items():
        procedure = variant.split()[0]
        for row in block:
            users = found.setdefault(repr(row), (row, []))[1]
            users += [] if procedure in users else [procedure]
    return list(found.values())


def check_ranges(table: str, given: Mapping[str, object]) -> None:
    """Check an entry's values against the core's ranges, without regard to the procedure."""
    first = {row["key"]: row for row in reversed(settings_of(table))}
    for key in filter(first.__contains__, given):
        setup.checked(first[key], given[key])


def describe() -> dict[str, list[list[str]]]:
    """Return the settings for display: under each heading, rows of key, values, default and use."""
    titles = {section: f"[[{section}]]" for section in ("instrument", "method")}
    titles |= {kind: f'[[equipment]] with kind = "{kind}"' for kind in setup.EQUIPMENT}
    return {
        title: [_described(*each) for each in _with_users(table)] for table, title in titles.items()
    }


def condition_text(use: Use) -> str:
    among = " = " + " or ".join(use["among"]) if "among" in use else ""
    parts = [f"with {use['when']}{among}"] if "when" in use else []
    return ", ".join(parts + ([f"without {use['unless']}"] if "unless" in use else []))


def default_text(use: Use) -> str:
    default = use.get("default", "required" if use.get("required") else "")
    text = ", ".join(default) if isinstance(default, list) else str(default)
    return f"{text} × {use['times']}" if "times" in use else text


def _described(row: Setting, users: list[str]) -> list[str]:
    kind, condition = row["kind"], condition_text(row["use"])
    allowed = (", " if kind.startswith("choice") else " to ").join(row["allowed"]) or kind
    if kind == "tables":
        allowed = "tables of " + ", ".join(each["key"] for each in settings.COLUMNS[row["key"]])
    others = [each for each in setup.PROCEDURES if each not in users]
    if not others:
        use = "" if condition else "always"
    else:
        use = "not " + ", ".join(others) if len(others) < len(users) else ", ".join(users)
    return [
        row["key"],
        f"list: {allowed}" if kind in ("numbers", "choices") else allowed,
        default_text(row["use"]),
        "; ".join(filter(None, [use, condition])),
    ]

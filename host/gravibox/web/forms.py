"""The fields of the forms that edit lab.toml, generated from the tables of settings."""

from collections.abc import Sequence
from typing import NamedTuple, cast

from gravibox.report import formats
from gravibox.settings import LabSettings, keys_of
from gravibox.settings.lab import VARIANT_KEYS, Item
from gravibox.settings.own_plans import plan_names
from gravibox.settings.schema import SECTIONS, default_text, settings_of
from gravibox.settings.values import Key, as_text
from gravibox.web import words
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from gravicore.shapes.tables import Setting, Use

DETAILS = "Details"
_ABOUT = (
    "id", "name", "description", "serial", "customer", "account", "size", "reason", "certificate",
    "due", "interval_months", "interval", "room", "address", "method", "box", "retired",
)  # fmt: skip
_HINTS = {
    "budget_lines": "Give each line's value in mL or in per cent. Save to get more rows",
    **dict.fromkeys(("point_limits", "flows"), "Empty a row to delete it. Save to get more rows"),
    "u_meniscus_ml": "By default from the neck's diameter, the class or the size",
    "accreditation": "Printed on certificates as you word it; leave empty if you have none",
    "box": "Empty: any box, or a balance at this computer",
    "interval_months": "Approving a pass moves the due date on by this much",
    "interval": "In the customer's words. A plain one, such as 12 months, counts too",
    "country": "Two letters, such as DE, for digital certificates",
    "place": "Where the work is done, if not at the address",
    "limit": "Your own tables are entered under Laboratory. Check a shipped table against your "
    "copy of the standard",
    "plan": "It sets the flows and their limits, so leave the limit, Q1, Q2, Q3 and the volumes "
    "empty. Your own plans are entered under Laboratory",
    "reason": "Printed on the meter's slips, until you change it",
    "apparatus": "By default a pipette, unless its limit table is for dispensers or burettes",
    "test_channels": "Such as 1, 4, 8. Empty: every channel must be tested",
    "purpose": "A routine check is a quick test between calibrations, and gets no certificate",
    "pre_wets": "How often a new tip is filled and emptied before use. ISO 8655-6 asks for five",
    "deliveries_per_tip": "Empty: one tip for each test volume",
    **dict.fromkeys(("lower_ml", "lower_pct"), "Zero or negative; goes with the highest error"),
    **dict.fromkeys(("upper_ml", "upper_pct"), "For a limit that is not the same either way"),
    "retired": "Empty it to put the instrument back in use",
    "number": "Such as CAL-{year}-{serial:04}; empty for the record's id",
    "first_serial": "To go on from numbers that were given elsewhere",
    "second_person": "Yes: nobody approves a record of which they are the operator",
    "signing_key": "Its file on the server, or upload one below. Empty: certificates are unsigned",
    "signing_certificate": "The key's certificate and its chain, if they are in another file",
    "timestamp_url": "An RFC 3161 server for the PDF's signature. With none, no server is asked",
    "traceability": "How your reference equipment is traceable, for certificates",
}


class Field(NamedTuple):
    key: str
    label: str
    kind: str
    saved: str
    hint: str
    required: bool
    options: list[tuple[str, str]] | None
    columns: "Sequence[Field]" = ()  # of a setting that is a table
    rows: Sequence[Item] = ()

    @property
    def name(self) -> str:
        """Its name in the form, where "reason" is the audit trail's."""
        return "test_reason" if self.key == "reason" else self.key


def field_groups(
    lab: LabSettings, section: str, variant: str | None, item: Item
) -> dict[str, list[Field]]:
    """Return the fields under their titles: first the details, then what affects results."""
    keys, rows = keys_of(section, variant), _rows(section, variant)
    groups: dict[str, list[Field]] = {DETAILS: []}
    for key in _in_order(section, keys):
        if key in (VARIANT_KEYS.get(section), "logo", "needs_details"):
            continue
        if (
            key in ("retired", "point_limits", "flows") and key not in item
        ):  # these are set elsewhere
            continue
        spec, own = keys[key], [row for row in rows if row["key"] == key]
        field = Field(
            key,
            words.label(key),
            spec.kind,
            as_text(item.get(key)),
            _HINTS.get(key) or ("" if key in _ABOUT else _hint(spec.kind, own)),
            required=key == SECTIONS.get(section),
            options=_options(lab, key, spec, variant),
            columns=[
                Field(x, formats.heading(x), its.kind, "", "", False, _options(lab, x, its, None))
                for x, its in (spec.columns or {}).items()
            ],
            rows=cast(list[Item], item.get(key, [])) if spec.columns else (),
        )
        groups.setdefault(_title(section, key), []).append(field)
    return groups


def _in_order(section: str, keys: dict[str, Key]) -> list[str]:
    if section not in SECTIONS:
        return list(keys)
    rest = [key for key, _ in formats.in_order(keys)] if section == "instrument" else keys
    return [key for key in dict.fromkeys([*_ABOUT, *rest]) if key in keys]


def _title(section: str, key: str) -> str:
    if key in _ABOUT or section not in SECTIONS:
        return DETAILS
    if key.startswith(("limit", "plan", "mpe_", "random_", "lower_", "upper_")):
        return "Limit: a table, or your own figures"
    return "Calibration" if section == "equipment" else "Settings"


def limit_names(lab: LabSettings, procedure: str | None = None) -> list[tuple[str, str]]:
    """The limit tables for a procedure, or for any, with their titles."""
    tables = {k: x for k, x in VOLUME_TABLES.items() if procedure in (None, *x["procedures"])}
    shipped = {name: table["standard"] for name, table in tables.items()}
    if procedure in (None, "meter"):
        shipped |= {name: table["standard"] for name, table in METER_TABLES.items()}
    own = {each["name"]: f"{each['name']} (the laboratory's)" for each in lab.limits}
    return list((own | {name: x for name, x in shipped.items() if name not in own}).items())


def _options(
    lab: LabSettings, key: str, spec: Key, procedure: str | None
) -> list[tuple[str, str]] | None:
    """Return (value, caption) for each choice, or None for a free-text field."""
    if key == "limit":
        return limit_names(lab, procedure)
    if key == "phases":
        return [("as-found", "As found"), ("as-left", "As left"), ("as-found, as-left", "Both")]
    if key == "plan":
        return list(plan_names(lab.plans).items())
    if spec.kind == "flag":
        return [("true", "Yes"), ("false", "No")]
    if key == "purpose":
        return [("calibration", "Calibration"), ("check", "Routine check")]
    if key == "method":
        return [(each["name"], each["name"]) for each in lab.methods]
    return [(x, words.choice(x)) for x in spec.choices] if spec.kind == "choice" else None


def _rows(section: str, variant: str | None) -> list[Setting]:
    if section == "equipment" and variant:
        return settings_of(variant)
    return settings_of(section, variant) if section in ("instrument", "method") else []


def _hint(kind: str, rows: list[Setting]) -> str:
    """Return a field's default, and when it applies."""
    parts, defaults = [], {_default(row) for row in rows} - {""}
    if defaults:
        parts.append("the default varies" if len(defaults) > 1 else defaults.pop())
    if kind == "numbers":
        parts.append("a list, such as 1, 2.5, 5")
    use = rows[0]["use"] if len(rows) == 1 else Use()
    if "when" in use:
        among = " or ".join(map(words.choice, use.get("among", ())))
        parts.append(
            f"{'if' if among else 'with'} “{formats.name(use['when'])}”{among and ' is '}{among}"
        )
    if "unless" in use:
        parts.append(f"without “{formats.name(use['unless'])}”")
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]


def _default(row: Setting) -> str:
    text = default_text(row["use"])
    if text and row["kind"].startswith("choice"):
        text = words.choice(text)
    if times := row["use"].get("times"):
        text = text.replace(times, f"“{formats.name(times)}”")
    return text if text in ("", "required") else f"by default {text}"

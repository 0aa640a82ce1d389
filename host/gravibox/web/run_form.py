"""The form that starts a run: what it asks for, and the request that its fields make."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from gravibox.calculate.request import Entries, Request
from gravibox.common.errors import BadInput
from gravibox.measure import conditions
from gravibox.measure.run_request import RunRequest, without_verdict
from gravibox.report import formats
from gravibox.report.names import EQUIPMENT
from gravibox.settings import LabSettings
from gravibox.settings.lab import ListedInstrument
from gravibox.settings.own_plans import OIML
from gravibox.sheets.numbers import EITHER_WAY
from gravibox.store.model import CHECK
from gravicore import limits, methods
from gravicore.errors import InputError
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from gravicore.shapes.setup import Setup

KINDS = {
    "contained": "Flask, cylinder or other vessel",
    "delivered": "Glass pipette or burette",
    "pipette": "Piston pipette or dispenser",
    "meter": "Water meter",
    "pycnometer": "Pycnometer, against weights",
    "hydrostatic": "Solid or liquid, by hydrostatic weighing",
    "tap-water": "Tap water, against pure water",
}
# The fields that are settings, by the setting's key
LABELS = {
    "nominal_ml": "Nominal volume",
    "gamma_per_k": "Material",
    "division_ml": "Smallest division (mL)",
    "drain_s": "Waiting time after delivery (s)",
    "channels": "Channels",
    "pipette_type": "Its volume is",
    "reference_empty_g": "Weights that match it dry (g)",
    "reference_filled_g": "Weights that match it filled (g)",
    "scheme": "While it is weighed",
    "mode": "Arrangement",
    "mass_g": "Object's mass (g)",
    "reference_mass_g": "Reference's mass (g)",
    "reference_volume_ml": "Reference's volume (mL)",
    "plan": "Test plan",
    "q1_l_h": "Minimum flow Q1 (L/h)",
    "q3_l_h": "Permanent flow Q3 (L/h)",
    "limit": "Limit",
    "mpe_ml": "Own limit of error (± mL)",
    "mpe_pct": "Limit of error (± %)",
    "random_pct": "Limit of scatter (%)",
    "repeats": "Repeats",
    "points_ml": "Test volumes",
    "test_channels": "Channels to test",
    "blanks": "Evaporation blanks",
    "phases": "Tested",
    "draw_from": "It draws from",
    "purpose": "Purpose",
}
RENAMED = {"mode": "arrangement"}  # the balance has a mode too
_UNITS = ("_ml", "_g", "_pct", "_l_h")
PROPOSED, NO_LIMIT = "proposed", "none"
# The fields that describe an unlisted instrument. The list has its own for a listed one.
OF_A_MODEL = {*LABELS, *RENAMED.values(), "procedure", "register", "method", "settings", "carried"}
OF_A_MODEL -= {"mode", "purpose", "repeats", "blanks", "phases", "draw_from"}
_FOR_WHAT = {
    "iso1042": "flasks",
    "astm-e288": "flasks",
    "iso648": "one-mark pipettes",
    "iso385": "burettes",
    "iso835": "graduated pipettes",
    "astm-e969": "one-mark pipettes",
    "astm-e287": "burettes",
}


@dataclass(frozen=True)
class RunForm:
    values: Mapping[str, str]
    lab: LabSettings

    def get(self, name: str) -> str:
        return self.values.get(name, "").strip()

    @property
    def listed(self) -> ListedInstrument | None:
        found = self.lab.named(self.get("instrument"))
        return found[0] if len(found) == 1 else None

    @property
    def kind(self) -> str:
        if self.get("procedure") or not self.listed:
            return self.get("procedure") or "pipette" * (self.get("purpose") == CHECK)
        return self.listed["procedure"]

    @property
    def describes_another(self) -> bool:
        """Whether the id is listed, but the form still holds an unlisted instrument's details."""
        return bool(self.listed and (self.get("nominal_ml") or self.get("carried")))

    def without_model(self) -> dict[str, str]:
        return {name: value for name, value in self.values.items() if name not in OF_A_MODEL}

    def request(self, operator: str) -> RunRequest:
        wanted = self._request()
        if self.get("limit") == PROPOSED and (name := self._proposal()):
            wanted = replace(wanted, settings={**wanted.settings, "limit": name})
        typed = dict(self.values)
        if self.kind == "meter" and "degrees" in typed and self.get("water_temp_c")[-1:].isdigit():
            if not typed["degrees"]:
                raise BadInput("choose whether the water's temperature is in °F or °C")
            typed["water_temp_c"] += " " + typed["degrees"]
        others = tuple(filter(None, map(str.strip, re.split(r"[\n,;\t]", self.get("others")))))
        if not (self.kind or self.lab.named(self.get("instrument"))):
            raise BadInput("this instrument is not listed, so choose its kind")
        asked = RunRequest(wanted, self.kind or None, operator, conditions.read(typed), others)
        if self.kind == "meter" and not (
            asked.listed or {"plan", "q1_l_h"} & wanted.settings.keys()
        ):
            raise BadInput("choose a test plan: this meter is not on the list")
        return asked

    def _request(self) -> Request:
        lines = [line.partition("=") for line in self.get("settings").splitlines() if line.strip()]
        further = {key.strip(): value.strip() for key, _, value in lines}
        if not all(further.values()):
            raise BadInput("write each further setting as name = value")
        settings = {key: self.get(RENAMED.get(key, key)) for key in LABELS}
        settings |= {key: _with_point(x) for key, x in settings.items() if key.endswith(_UNITS)}
        settings["test_channels"] = re.sub(
            r"(\d\d?) ?[-–] ?(\d\d?)", _spelled_out, self.get("test_channels")
        )
        settings["reason"] = self.get("test_reason")
        if settings["limit"] in (PROPOSED, NO_LIMIT):
            settings["limit"] = ""
        if step := self.get("register"):
            settings["register_unit"] = step.rpartition(" ")[2].replace("³", "3")
            settings["register_resolution_l"] = step
        settings = {key: value for key, value in settings.items() if value}
        for key in further.keys() & settings.keys():
            raise BadInput(
                f"“{LABELS.get(key, key)}” is given twice: in its field, and under Further settings"
            )
        return Request(
            settings=further | settings,
            lab=self.lab,
            instrument=self.get("instrument"),
            method=self.get("method") or None,
            equipment=[name for kind in EQUIPMENT if (name := self.get(f"equipment_{kind}"))],
        )

    def _fitting(self) -> list[str]:
        """The shipped tables for this kind of instrument and, once it is known, its size."""
        if self.kind == "meter":
            return limits.names({"procedure": "meter"})
        with suppress(BadInput, InputError):
            instrument = Entries(self._request(), self.kind, self.get("instrument")).instrument
            if "nominal_ml" in instrument:
                return limits.names(instrument)
        return [name for name, table in VOLUME_TABLES.items() if self.kind in table["procedures"]]

    def _proposal(self) -> str | None:
        """The usual table for an unlisted instrument that is given no limit of its own."""
        given = [self.get("settings"), *(x for x in LABELS if self.get(x) and x != "limit")]
        if self.listed or re.search(r"limit|mpe_|random_|lower_", " ".join(given)):
            return None
        if self.kind == "pipette":  # even if it does not fit, since its refusal asks about µL
            return "iso8655-2-2022" + "-multi" * (self.get("channels") not in ("", "1"))
        name = {
            "contained": "iso1042-a",
            "delivered": "iso385-a" if self.get("division_ml") else "iso648-a",
            "meter": "oiml-r49-class2" * (self.get("plan") == OIML),
        }.get(self.kind)
        return name if name in self._fitting() else None

    def limit_choices(self) -> list[tuple[str, str]]:
        if self.listed:
            choices = [(PROPOSED, "As listed")]
        elif proposal := self._proposal():
            choices = [(PROPOSED, f"{_table_title(proposal)} (proposed)")]
        else:
            choices = [(PROPOSED, "No table is proposed")]
        names = [*self._fitting(), *{self.get("limit")} & {*VOLUME_TABLES, *METER_TABLES}]
        titles = {name: _table_title(name) for name in names}
        titles |= {x["name"]: f"{x['name']} (the laboratory's)" for x in self.lab.limits}
        return [*choices, *titles.items(), *[(NO_LIMIT, "None")] * (not self.listed)]

    def outlook(self) -> tuple[str, str]:
        """Say what Start would measure, or why it cannot yet. The first item is its tone."""
        if self.describes_another:
            return "info", "This instrument is listed, so what the list says of it will be used."
        if self.get("instrument") and not self.kind and not self.lab.named(self.get("instrument")):
            return "info", "This instrument is not listed, so choose its kind."
        known = {k: x for k, x in self.values.items() if k not in (*conditions.OPTIONS, "others")}
        if not (self.listed or self.get("nominal_ml") or self.get("plan")):
            return "", ""
        known["instrument"] = self.get("instrument") or "?"
        setup = replace(self, values=known).request("?").resolve()[0]
        warning = without_verdict(setup)
        said = ["It is on the list." * bool(self.listed), _plan_of(setup), warning]
        return "warn" if warning else "info", " ".join(filter(None, said))


def _with_point(text: str) -> str:
    """Take 0,5 as a number. 1,000 is left to be refused, and 1,2,3 to be read as a list."""
    is_fraction = re.fullmatch(r"\d+,\d+ ?[^\d,]*", text) and not EITHER_WAY.match(text)
    return text.replace(",", ".") if is_fraction else text


def _spelled_out(span: re.Match[str]) -> str:
    return ", ".join(map(str, range(int(span[1]), int(span[2]) + 1))) or span[0]


def _table_title(name: str) -> str:
    standard = (VOLUME_TABLES.get(name) or METER_TABLES[name])["standard"]
    return ", ".join([standard, *(x for start, x in _FOR_WHAT.items() if name.startswith(start))])


def _plan_of(setup: Setup) -> str:
    groups = list(methods.load(setup["instrument"]["procedure"]).groups(setup))
    small = formats.all_small([setup["instrument"].get("nominal_ml")])
    points: dict[str, None] = {}
    for group in groups:
        point, limit = group.get("flow", ""), group.get("limit")
        if "volume_ml" in group:
            point = formats.quantity("volume_ml", group["volume_ml"], small)
        if limit and "mpe_ml" in limit and "mpe_under_ml" not in limit:
            point += f" (±{formats.quantity('mpe_ml', limit['mpe_ml'], small)})"
        points[point] = None
    repeats = max(each.get("repeats", setup["method"]["repeats"]) for each in groups)
    times = "once" if repeats == 1 else f"{repeats} times"
    channels = len({each.get("channel") for each in groups})
    at = f" at {', '.join(points)}" * any(points) + f", on {channels} channels" * (channels > 1)
    return f"It is measured {times}{at}."

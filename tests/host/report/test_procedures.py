"""Every procedure has all of its parts. A failure names each part that is missing."""

from importlib import import_module
from importlib.util import find_spec

import pytest

from gravibox.calculate import layouts
from gravibox.common.errors import BadInput
from gravibox.report import procedures
from gravibox.report.certificate.circumstances import ITEM, STATED
from gravicore import settings
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from gravicore.setup import PROCEDURES
from gravicore.shapes.record import ValuesOf

# The packages that have a module for each procedure, and what that module must define.
PACKAGES = {
    "gravicore.methods": ("groups", "evaluate", "latest"),
    "gravifw.procedures": ("PROCEDURE",),
    "gravibox.crosscheck.procedures": ("evaluate",),
    "gravibox.calculate.layouts": ("__doc__", "LAYOUT", "TEMPLATE", "points"),
}
# Settings of an instrument that a certificate shows in another place, or has no need of.
# So are the uncertainties (u_...), which are in the budget.
NOT_LISTED = """customer limit mpe_ml mpe_pct random_ml random_pct pooled_dof neck_diameter_mm
    points_ml phases mode pipette_type displacement handling_pct volumes_l start register_unit
    lower_ml lower_pct upper_ml upper_pct point_limits test_channels apparatus flows flow_unit
    register_digits"""


def rows(table, name):
    return [row for variant, block in table.items() if variant.split()[0] == name for row in block]


def missing(name):
    found = []
    for package, parts in PACKAGES.items():
        if find_spec(module := f"{package}.{name.replace('-', '_')}"):
            found += [f"{module}.{x}" for x in parts if not getattr(import_module(module), x, None)]
        else:
            found.append(f"the module {module}")
    instrument, method = rows(settings.INSTRUMENT, name), rows(settings.METHOD, name)
    found += [] if instrument else ["its block in gravicore.settings.INSTRUMENT"]
    found += [] if method else ["its block in gravicore.settings.METHOD"]
    if (described := procedures.PROCEDURES.get(name)) is None:
        return [*found, "its description in gravibox.report.procedures"]

    choices = [row for row in instrument + method if row["key"] in ("mode", "scheme")]
    variants = {value for row in choices for value in row["allowed"]}
    variants |= set() if any("default" in row["use"] for row in choices) else {""}
    found += [f"a text in `methods` for {x!r}" for x in sorted(variants - described.methods.keys())]
    keys = {row["key"] for row in instrument}
    own = {*described.ratings.split(), *described.stated.split()}
    unlisted = keys - own - {*ITEM, *STATED, *NOT_LISTED.split()}
    found += [f"{key} in `ratings` or `stated`" for key in sorted(unlisted) if key[:2] != "u_"]
    found += [f"the setting {key}, which its description names" for key in sorted(own - keys)]
    repeats = set(described.repeats.split())
    if not (repeats and repeats <= ValuesOf.__annotations__.keys()):
        found.append("a result's key in `repeats`")
    tables = {kind.limit.format("a") for kind in described.kinds if kind.limit}
    return found + [f"the table {x}" for x in sorted(tables - {*VOLUME_TABLES, *METER_TABLES})]


@pytest.mark.parametrize("name", sorted({*PROCEDURES, *procedures.PROCEDURES, *layouts.names()}))
def test_a_procedure_is_complete(name):
    lacks = missing(name)
    assert not lacks, f"{name} lacks: {'; '.join(lacks)}"


def test_a_procedure_with_only_its_instrument_settings_lacks_all_else(monkeypatch):
    monkeypatch.setitem(settings.INSTRUMENT, "unfinished", settings.INSTRUMENT["contained"])
    assert missing("unfinished") == [
        *(f"the module {package}.unfinished" for package in PACKAGES),
        "its block in gravicore.settings.METHOD",
        "its description in gravibox.report.procedures",
    ]
    with pytest.raises(BadInput, match="no description"):
        procedures.description_of("unfinished")


def test_a_module_without_its_functions_is_named(monkeypatch):
    monkeypatch.delattr("gravicore.methods.contained.evaluate")
    monkeypatch.delattr("gravifw.procedures.contained.PROCEDURE")
    assert missing("contained") == [
        "gravicore.methods.contained.evaluate",
        "gravifw.procedures.contained.PROCEDURE",
    ]


def test_gaps_in_a_description_are_named(monkeypatch):
    careless = procedures.PROCEDURES["pycnometer"]._replace(
        methods={"": "Weighed.", "extrapolated": "Weighed."},
        repeats="volumes",
        stated="reference_empty_g reference_filled_g reference_density_kg_m3 body_density",
        kinds=(procedures.Kind(1, "bottle", "iso0-{}"),),
    )
    monkeypatch.setitem(procedures.PROCEDURES, "pycnometer", careless)
    assert missing("pycnometer") == [
        "a text in `methods` for 'capped'",
        "body_density_kg_m3 in `ratings` or `stated`",
        "the setting body_density, which its description names",
        "a result's key in `repeats`",
        "the table iso0-a",
    ]

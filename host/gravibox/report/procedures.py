"""One description of each procedure, for reports, certificates and the register.

tests/host/report/test_procedures.py names whatever a new procedure still lacks.
"""

from collections.abc import Mapping
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravicore.shapes.setup import Instrument

PISTON_STANDARD = "ISO 8655-6:2022"


class Kind(NamedTuple):
    """A kind of instrument, as a register calls it."""

    rank: int  # of several that match, the lowest counts: "bulb pipette" comes before "pipette"
    pattern: str  # a regular expression for the cell's lower-case words, joined by spaces
    limit: str = ""  # the limit table to propose; {} stands for the accuracy class


class Procedure(NamedTuple):
    title: str
    # The certificate's account of the method, by the instrument's `mode` or the method's `scheme`.
    # The key is "" where there is neither.
    methods: Mapping[str, str]
    repeats: str  # the keys that may hold a result's single determinations, in order of preference
    # Keys of the instrument's settings that the certificate prints, beside those of all procedures:
    ratings: str  # under "Item"
    stated: str  # under "Taken as stated"
    kinds: tuple[Kind, ...]
    liquid: str = "Liquid"  # whose density the result's `water_density_kg_m3` is
    adjustment: str = ""  # whether the volume is contained or delivered, as ISO 4787 marks it


_CONVERSION = " Weighings are converted to volume with the densities of the liquid and the air."
_IN, _EX = "In (to contain)", "Ex (to deliver)"
_APPARATUS = {"iso8655-5": "dispenser", "iso8655-3": "burette"}  # by the start of a table's name

PISTON_PIPETTE = Kind(5, "pipet|channel|kanal", "iso8655-2-2022")
PROCEDURES = {
    "contained": Procedure(
        "Contained volume",
        {"": "The vessel was weighed dry, and again after each filling to its mark." + _CONVERSION},
        repeats="volumes_ml",
        ratings="",
        stated="",
        kinds=(Kind(7, "flask|messkolben", "iso1042-{}"), Kind(7, "cylinder|messzylinder")),
        adjustment=_IN,
    ),
    "delivered": Procedure(
        "Delivered volume",
        {
            "": "A receiver was weighed before and after each delivery from the instrument."
            + _CONVERSION
        },
        repeats="volumes_ml",
        ratings="division_ml",
        stated="drain_s",
        kinds=(
            Kind(1, "(volumetric|bulb|one mark) pipet|vollpipet", "iso648-{}"),
            Kind(1, "(graduated|measuring|serological|mohr) pipet|messpipet", "iso835-{}"),
            Kind(1, "glass? ?pipet|pipet.* glass?$"),
            Kind(3, "b[uü]ret", "iso385-{}"),
        ),
        adjustment=_EX,
    ),
    "hydrostatic": Procedure(
        "Hydrostatic weighing",
        {
            "suspension": "The body was weighed in air, and suspended in a liquid of known density."
            + _CONVERSION,
            "comparison": "The body was compared with a standard of known mass and volume, both "
            "immersed in a liquid of known density." + _CONVERSION,
            "fixed-support": "The body was hung from a fixed support in a vessel of liquid on the "
            "balance, which gained the weight of the liquid displaced." + _CONVERSION,
            "fluid": "A standard of known mass and volume was weighed while immersed in the fluid.",
        },
        repeats="volumes_ml densities_kg_m3",
        ratings="",
        stated="mass_g reference_mass_g reference_volume_ml reference_gamma_per_k",
        kinds=(Kind(8, "hydrostatic|sinker|senkkörper"),),
    ),
    "meter": Procedure(
        "Water meter",
        {
            "": "The water that passed the meter was collected and weighed. The reference is its "
            "volume at the meter's temperature and line pressure. The error is the indicated "
            "volume less the reference, divided by the reference." + _CONVERSION
        },
        repeats="errors_pct",
        ratings="account size reason plan q1_l_h q2_l_h q3_l_h pulses_per_l",
        stated="line_pressure_kpa register_resolution_l",
        kinds=(Kind(9, "^(water |flow )?meter$|wasserzähler", "eu-water-meter"),),
    ),
    "pipette": Procedure(
        "Piston pipette",
        {
            "": "Each delivery was weighed. The loss by evaporation in blank cycles, where taken, "
            "is added to it." + _CONVERSION
        },
        repeats="volumes_ml",
        ratings="channels tip",
        stated="",
        kinds=(
            Kind(2, "(piston|digital|motor).* buret|kolbenb[uü]ret|titrator"),
            Kind(4, "dispens", "iso8655-5"),
            Kind(4, "positive displacement|direktverdr|repeat|stepper|multipet"),
            PISTON_PIPETTE,
        ),
        adjustment=_EX,
    ),
    "pycnometer": Procedure(
        "Pycnometer",
        {
            **dict.fromkeys(
                ["", "extrapolated"],
                "The pycnometer, empty and filled, was compared with reference weights in timed "
                "series. Lines fitted to the readings give its mass at the moment of filling, "
                "before any loss by evaporation." + _CONVERSION,
            ),
            "capped": "The capped pycnometer, empty and filled, was compared with reference "
            "weights in R-T-R cycles." + _CONVERSION,
        },
        repeats="volumes_ml",
        ratings="",
        stated="reference_empty_g reference_filled_g reference_density_kg_m3 body_density_kg_m3",
        kinds=(Kind(6, "py[ck]nometer|density bottle"),),
        adjustment=_IN,
    ),
    "tap-water": Procedure(
        "Tap-water factor",
        {
            "": "One pycnometer was weighed dry, filled with pure water and filled with the "
            "sample. The factor f is the sample's density divided by that of pure water at the "
            "same temperature."
        },
        repeats="factors",
        ratings="",
        stated="",
        kinds=(),
        liquid="Pure water",
    ),
}


def description_of(procedure: str) -> Procedure:
    if procedure not in PROCEDURES:
        raise BadInput(f"the procedure {procedure!r} has no description in {__name__}")
    return PROCEDURES[procedure]


def apparatus_of(procedure: str, instrument: Instrument) -> str | None:
    """Return "pipette", "dispenser" or "burette" for piston apparatus, and None for the rest."""
    # Before the setting existed, only the limit table told them apart.
    by_table = _APPARATUS.get(instrument.get("limit", "")[: len("iso8655-5")])
    named = str(instrument.get("apparatus") or by_table or "")
    return named or ("pipette" if procedure == "pipette" else None)


def title_of(procedure: str, instrument: Instrument) -> str:
    """Return the procedure's title, or for piston apparatus the kind of instrument."""
    if apparatus := apparatus_of(procedure, instrument):
        return f"Piston {apparatus}"
    return PROCEDURES[procedure].title if procedure in PROCEDURES else procedure

"""The rules of each edition of the methods (docs/auditing/editions.md).

The core implements only the newest edition. The cross-check recomputes each record by the edition
that its setup names, and reads a field of `Rules` wherever editions differ. A rule that only a new
setting turns on needs no field, because older records lack that setting.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gravicore.shapes.setup import Setup


@dataclass(frozen=True)
class Rules:
    """Each default is edition 1's, so a new field leaves the released editions as they are."""

    changes: tuple[str, ...] = ()  # from the edition before, in words for the look-back page
    # Default values that meant "not stated", for which later editions estimate a value
    not_given: Mapping[str, str] = field(default_factory=dict)

    u_must_meet_limit: bool = False
    # The random error is judged only from enough repeats, on a balance that can resolve it.
    scatter_needs_evidence: bool = False
    meters_by_runs: bool = False  # a meter is judged run by run, and over all its test flows
    refuses_wrong_unit: bool = False  # refuse a nominal volume that is 1,000 times off
    pooled_f_test: bool = False
    register_averages: bool = False  # a register's rounding averages out over runs of unequal size
    pycnometer_early_readings: bool = False  # use only those if the evaporation slowed later

    # Every lasting change on the pan in a pipette's test is an observation, and 0 g is a delivery.
    every_stroke_counts: bool = False
    trap_loss: bool = False  # evaporation while the trap is open is measured, or has a term in U

    # A bare pass needs the whole plan, inside its method's conditions.
    whole_test: bool = False
    # Every own figure applies, and so do a table's cap and its limit on the span between errors.
    every_limit: bool = False
    guards_scatter: bool = False  # a guarded rule has a guard band on the random error too
    cushion_thermometers: bool = False  # the air cushion's line holds what is not known of the air
    spares_sound_meters: bool = False  # two good runs pass, and runs just below Q2 do not fail


_EDITION_1 = Rules(not_given={"u_meniscus_ml": "0", "liquid_gamma_per_k": "0"})
_EDITION_2 = replace(
    _EDITION_1,
    changes=(
        "No pass where U exceeds the limit, or with too few deliveries. A meter is judged run by "
        "run, by its measured flows, at all its test flows, and on errors of one sign. A "
        "pulse count that is far from the mass is flagged.",
        "The budget has a pipette's handling and air cushion, a meniscus that nobody stated, the "
        "vessel's own temperature and a liquid's expansion. Scatter is held to a pooled figure by "
        "an F-test, and a meter's register averages over runs of different size.",
        "A pipette's evaporation has an uncertainty even if not measured.",
        "A pycnometer is extrapolated from its early readings if its evaporation slowed later.",
    ),
    not_given={},
    u_must_meet_limit=True,
    scatter_needs_evidence=True,
    meters_by_runs=True,
    refuses_wrong_unit=True,
    pooled_f_test=True,
    register_averages=True,
    pycnometer_early_readings=True,
)
_EDITION_3 = replace(
    _EDITION_2,
    changes=(
        "Every lasting change on the pan during a pipette's test is counted, is explained by a "
        "person, or withholds the verdict. A delivery of zero is a reading.",
        "A pipette's blank may be a whole cycle, which measures the evaporation while the trap is "
        "open. Without such a blank, U has a term for that loss.",
        "A pipette with an untested channel, or never tested at its nominal volume, gets no pass "
        "unless a plan says so. A pass has departures if the room or the equipment was outside the "
        "method's conditions, or was overdue.",
        "Every own limit applies. So do the span between a burette's errors, the cap of 25 % in "
        "ISO 8655-2:2022 and, under a guarded rule, a guard band on the random error.",
        "A pipette's air cushion has the thermometers' uncertainty, and takes unmeasured air as "
        "20 °C and dry.",
        "Two good runs pass a meter's test flow. Runs just below Q2 are not failed by the limit "
        "above it.",
    ),
    every_stroke_counts=True,
    trap_loss=True,
    whole_test=True,
    every_limit=True,
    guards_scatter=True,
    cushion_thermometers=True,
    spares_sound_meters=True,
)

EDITIONS = {1: _EDITION_1, 2: _EDITION_2, 3: _EDITION_3}
NEWEST = max(EDITIONS)


def edition_of(setup: Setup) -> int:
    return setup.get("edition", 1)


def rules_of(setup: Setup) -> Rules:
    """Return a setup's rules. An unknown edition gets the nearest; the cross-check flags it."""
    return EDITIONS[min(max(edition_of(setup), 1), NEWEST)]

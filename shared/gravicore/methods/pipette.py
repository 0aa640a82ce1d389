"""Piston pipettes (ISO 8655-6): deliveries, then blanks that measure the evaporation."""

from gravicore import plan, weigher
from gravicore.decimals import product
from gravicore.errors import InputError, WrongUnit
from gravicore.fixed import ONE, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Instrument, Setup

_LARGEST_ML = 200  # of dispensers and piston burettes too


def complete(instrument: "Instrument") -> None:
    nominal_ml = instrument["nominal_ml"]
    if parse(nominal_ml) > _LARGEST_ML * ONE:
        raise WrongUnit("No pipette holds %s mL: is it %s µL?" % (nominal_ml, nominal_ml))
    wanted, tested = instrument.get("test_channels"), channels_of(instrument)
    if wanted and len(tested) != len(wanted):
        raise InputError("test_channels must be from 1 to %d, each once" % instrument["channels"])
    if wanted:
        instrument["test_channels"] = [str(each) for each in tested]
    fixed_volume = instrument["pipette_type"] == "fixed"
    plan.choose_points(instrument, ("1",) if fixed_volume else ("1", "0.5", "0.1"))


def channels_of(instrument: "Instrument") -> "list[int]":
    """List the channels that the plan tests."""
    wanted = [parse(each) for each in instrument.get("test_channels", ())]
    return [n for n in range(1, instrument["channels"] + 1) if not wanted or n * ONE in wanted]


def groups(setup: "Setup") -> "Iterator[GroupParams]":
    instrument = setup["instrument"]
    channels = instrument["channels"]
    for phase in instrument["phases"]:
        for volume_ml in instrument["points_ml"]:
            point = plan.group(setup, volume_ml)
            for channel in channels_of(instrument):
                label = product(volume_ml, "1000") + " µL"
                label += " ch %d" % channel if channels > 1 else ""
                label += " " + phase if len(instrument["phases"]) > 1 else ""
                group = point.copy()
                group.update({"label": label, "phase": phase, "channel": channel})
                yield group


def evaluate(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Result":
    from gravicore import pipetting  # imported late, to save heap during the deliveries

    return pipetting.evaluate(setup, group, accepted)


def latest(setup: "Setup", group: "GroupParams", accepted: "Accepted") -> "Latest":
    """Return the last delivery's volume, without evaporation: the blanks come last."""
    if not accepted or accepted[-1]["kind"] != "delivery":
        return None
    run, delivery = weigher.Weigher(setup), accepted[-1]
    mass_g = weigher.stroke_g(run, delivery, parse(group["volume_ml"]))
    return weigher.single(run, mass_g, delivery)

"""Loading the bench before a meter's run: whether its parts can serve, and the other meters."""

from gravicore.errors import InputError
from gravicore.meter_plans import MOST_METERS, beside
from gravifw.errors import Fault
from gravifw.menus.instruments import ask_number, listed_as

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.setup import Instrument
    from gravifw.box import Box
    from gravifw.ui.interview import Interview


async def load(box: "Box", interview: "Interview", first: "ListedInstrument") -> None:
    for line in box.catalogue("plan"):
        if line["plan"]["plan"] == first.get("plan") and "flows" not in first:
            first.update(line["plan"])
    if box.settings.get("valve"):
        box.hardware.valve.drop()  # a board that has no such output says so now
        if box.hardware.balance.mode == "print":
            raise Fault("The valve needs a balance that sends its weight by itself")
    if "pulses_per_l" in first:
        from gravifw.run import pulse_rate  # apart, so that it is unloaded for the run

        await pulse_rate.check(box, interview, first)
        return
    line_up = [first["id"]]
    others: list[Instrument] = []
    while True:
        title = "%d meter%s" % (len(line_up), "s" * bool(others))
        labels = ["Start"] + ["Add a meter"] * (len(line_up) < MOST_METERS)
        if not await interview.choose(title, labels, "Place %d: %s" % (len(line_up), line_up[-1])):
            break
        name = await ask_number(box, interview, len(line_up) + 1)
        box.panel.busy()
        other = (listed_as(box, name) or [{"id": name}])[0]
        if other["id"] in line_up:
            raise InputError(name + " is on the bench already")
        others.append(beside(first, other))
        line_up.append(other["id"])
    if others:
        first["others"] = others

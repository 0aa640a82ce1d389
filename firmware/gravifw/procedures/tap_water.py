"""The impurity factor f of tap water, by pycnometer against pure water (MSL eq. 7 and 8)."""

from gravicore.decimals import to_places
from gravifw.procedures import Procedure, counts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Setup
    from gravifw.run.log import RunLog
    from gravifw.run.shapes.station import Station
    from gravifw.run.steps import Step


class TapWater(Procedure):
    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.keyed import Weigh

        yield Weigh("empty", "Weigh it empty and dry", "dry")
        for count in counts(setup["method"]["repeats"], "pure "):
            yield Weigh("filled", "Fill with pure water and weigh it", count, conditions=True)
        for count in counts(setup["method"]["repeats"], "tap "):
            yield Weigh("tap", "Fill with tap water and weigh it", count, conditions=True)

    def keep(self, box: "Station", log: "RunLog") -> None:
        assert log.last_result
        estimate = log.last_result["estimates"]["impurity_factor"]
        box.state["tap_water"] = {
            "impurity_factor": to_places(estimate["value"], 8),
            "u_impurity_factor": to_places(estimate["u"], 9),
            "impurity_record": log.record_id,
        }
        box.remember()


PROCEDURE = TapWater()

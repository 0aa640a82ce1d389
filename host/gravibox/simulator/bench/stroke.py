"""How pipetting moves the balance's reading, modelled on recordings of a pipetting robot."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravibox.simulator.bench.chance import Chance
    from gravibox.simulator.bench.shapes import Handling


class Stroke:
    """One delivery, preceded by the draw if the water comes from the vessel on the pan."""

    def __init__(
        self, handling: "Handling", chance: "Chance", dose_g: float, start_ms: int
    ) -> None:
        def about(usual: float) -> float:
            return usual * (0.6 + 0.8 * chance.uniform())

        # How long each phase lasts, the water that it adds, and the tip's pull on the water.
        self._phases: list[tuple[float, float, float]] = []
        for water_g in (-dose_g, dose_g) if handling["from_vessel"] else (dose_g,):
            if self._phases:
                self._phases.append((about(handling["pause_s"]), 0, 0))
            pull_g = handling["dip_g"] * (2 * chance.uniform() - 1)
            self._phases += [
                (about(handling["dip_s"]), 0, handling["dip_g"] * chance.uniform() / 4),
                (about(handling["ramp_s"]), water_g, pull_g),
                (about(handling["dip_s"]), 0, pull_g),
            ]
        self._start_ms = start_ms
        self.end_ms = start_ms + 1 + int(1000 * sum(phase[0] for phase in self._phases))

    def added_g(self, now_ms: int) -> float:
        """What the pan feels beyond its load at the start."""
        left_s, added_g = (now_ms - self._start_ms) / 1000, 0.0
        for duration_s, water_g, pull_g in self._phases:
            if left_s < duration_s:
                return added_g + water_g * left_s / duration_s + pull_g
            left_s, added_g = left_s - duration_s, added_g + water_g
        return added_g

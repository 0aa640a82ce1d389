"""Seeded recordings of a balance while someone pipettes by hand, with the truth behind each.

This shares no code with the product, and was written without reading its detector.
"""

import math
import random
from collections import deque
from dataclasses import dataclass
from types import SimpleNamespace

# ISO 8655-2:2022, fixed volume: µL -> the limits of the systematic and the random error, in %
LIMITS_PCT = {
    2: (2.5, 2.0), 5: (2.5, 1.5), 10: (1.2, 0.8), 20: (1.0, 0.5), 50: (1.0, 0.5),
    100: (0.8, 0.3), 200: (0.8, 0.3), 500: (0.8, 0.3), 1000: (0.8, 0.3), 2000: (0.8, 0.3),
    5000: (0.8, 0.3), 10000: (0.6, 0.3),
}  # fmt: skip
STROKES = 10
_CONDITIONS = "--water-temp 21 --air-temp 21 --pressure 1013 --humidity 50"
_UL_PER_G = 1003.1  # ISO 8655-6's factor Z in those conditions
_TICK_S = 0.05
_SHORTEST_REST_S = 3  # for which even a hurried operator leaves a settled balance alone


@dataclass(frozen=True)
class Pipetting:
    traits: dict
    volumes_ul: list  # what each stroke truly delivered, a spare one included
    starts_s: list  # when each began to flow
    csv: str

    def arguments(self, path):
        """The command line that measures this recording, once it is saved at `path`."""
        return [
            *("measure", "--trace", str(path), "--operator", "Operator 1"),
            *f"--procedure pipette --instrument X1 --date 2026-01-05 {_CONDITIONS}".split(),
            *f"--nominal {self.traits['volume_ul']}uL --limit iso8655-2-2022".split(),
            *f"--set pipette_type=fixed --set blanks={self.traits['blanks']} --unattended".split(),
        ]


def pipetting(seed, bad=False, **forced):
    """A sound pipette, or one with a single bad stroke. A keyword forces a trait of `_traits`."""
    draw = random.Random(f"{seed} {bad}")
    traits = _traits(draw, bad, forced)
    volumes_ul = [
        traits.volume_ul * (1 + (traits.bias_pct + draw.gauss(0, traits.scatter_pct)) / 100)
        for _ in range(STROKES + traits.spare)
    ]
    if traits.bad_stroke:
        volumes_ul[traits.bad_stroke - 1] = traits.volume_ul * traits.bad_pct / 100
    balance = _Balance(traits, draw)
    hand = _Hand(traits, draw, balance)
    balance.run(draw.uniform(5, 20))
    for number, volume_ul in enumerate(volumes_ul, 1):
        hand.cycle(volume_ul / _UL_PER_G)
        if traits.tares:
            balance.tare()
            balance.run(draw.uniform(_SHORTEST_REST_S, 8))
        if number == traits.emptied_after:
            hand.empty_vessel()
    for _ in range(traits.blanks):
        hand.cycle(0)
    balance.run(draw.uniform(5, 40))
    return Pipetting(vars(traits), volumes_ul, hand.starts_s, "".join(balance.lines))


def _traits(draw, bad, forced):
    """Every trait is drawn even if it is forced, so that forcing one leaves the others alone."""
    traits = {}

    def trait(name, drawn):
        traits[name] = forced.get(name, float(f"{drawn:.3g}") if type(drawn) is float else drawn)
        return traits[name]

    def chance(share):
        return draw.random() < share

    def spread(low, high):
        return math.exp(draw.uniform(math.log(low), math.log(high)))

    def sometimes(share, value):
        return value if chance(share) else 0

    # The pipette
    volume_ul = trait("volume_ul", draw.choice(list(LIMITS_PCT)))
    systematic_pct, random_pct = LIMITS_PCT[volume_ul]
    trait("bias_pct", draw.uniform(-0.4, 0.4) * systematic_pct)
    trait("scatter_pct", draw.uniform(0.05, 0.3) * random_pct)
    trait("bad_stroke", draw.randint(1, STROKES) * bad)  # from 1; 0 is none
    off_pct = draw.uniform(-85, 80)
    trait("bad_pct", (off_pct + (90 if off_pct < 0 else 110)) * bad)
    trait("spare", chance(0.5) and bad)

    # The balance: as ISO 8655-6 asks for the volume, or one digit finer
    places = 6 if volume_ul < 20 else 5 if volume_ul < 200 else 4
    places = trait("places", places + (chance(0.4) and places < 6 and volume_ul not in (50, 100)))
    trait("vessel_g", draw.uniform(2, 5) if places == 6 else draw.uniform(8, 40))
    trait("lag_s", spread(0.1, 0.5))  # the time constant of its filter
    trait("noise_digits", draw.uniform(0.2, 1.2))
    trait("creep_digits", sometimes(0.5, draw.uniform(-6, 6)))  # after one delivery
    trait("creep_s", draw.uniform(2, 8))
    trait("rate_hz", draw.choice([1, 2, 2, 4, 5, 10]))
    trait("flag_s", sometimes(0.8, draw.uniform(0.5, 2)))  # still this long is stable; 0: no flag
    trait("flag_digits", draw.uniform(2, 5))
    trait("flag_flicker", sometimes(0.3, draw.uniform(0, 0.05)))  # the share of false alarms

    # The hand
    trait("rest_s", spread(3.5, 16))  # from a settled balance to the next move
    trait("irregularity", draw.uniform(0.03, 0.4))
    trait("flow_s", draw.uniform(0.4, 1.8) * (2 if volume_ul > 1000 else 1))
    # A wet tip clings to the wall, the more the wider it is. A hand that presses also trembles.
    cling_g = spread(0.0005, 0.004) * (volume_ul / 100) ** (1 / 3)
    press_g = spread(0.005, 0.6) * (0.1 if places == 6 else 1)
    trait("wall_g", draw.choice([0, -cling_g, press_g, press_g]))
    trait("tremor", draw.uniform(0.02, 0.1))
    trait("door_digits", sometimes(0.5, draw.choice([-1, 1]) * spread(3, 40)))
    trait("blow_out_pct", sometimes(0.6, draw.uniform(0.5, 4)))
    late_s, soon_s = draw.uniform(1.5, 6), draw.uniform(0.2, 1.5)
    trait("blow_out_after_s", late_s if chance(0.4) else soon_s)
    trait("tip_rests_s", sometimes(0.2, draw.uniform(1.5, 6)))
    trait("tip_rests_g", cling_g * draw.choice([-1, -1, 1]))  # steady, so it looks like a level
    trait("tares", chance(0.15))
    trait("emptied_after", sometimes(0.2, draw.randint(1, STROKES - 1)))

    # Evaporation
    trap = chance(0.3) and volume_ul <= 200
    trap = trait("trap", trap or volume_ul <= 20)
    trait("loss_ug_s", spread(0.05, 0.5) if trap else spread(0.3, 6))
    trait("open_loss_ug_s", spread(1.5, 8) * trap)  # on top of that, while the trap is open
    trait("blanks", 3 if volume_ul <= 20 else 0)
    # The share of strokes in which the hand lingers. Blanks only stand for cycles that are alike.
    habit = draw.choice([1, 1, draw.uniform(0.1, 0.9)])
    trait("lingers", 1 if trap else habit)

    if unknown := forced.keys() - traits.keys():
        raise TypeError(f"no such trait: {', '.join(sorted(unknown))}")
    return SimpleNamespace(**traits)


class _Balance:
    """What lies on the pan, and the lines that the balance logs of it."""

    def __init__(self, traits, draw):
        self.traits, self.draw = traits, draw
        self.digit_g = 10**-traits.places
        self.load_g = traits.vessel_g
        self.door_open = self.trap_open = False
        self.lines = ["time,grams,stable\n" if traits.flag_s else "time,grams\n"]
        self._ticks = 0
        self._filtered_g = self.load_g
        self._zero_g = self._creep_to_come_g = self._shake = 0
        self._recent_g = deque(maxlen=round(traits.flag_s / _TICK_S) + 1)

    @property
    def now_s(self):
        return self._ticks * _TICK_S

    def tare(self):
        self._zero_g = self._filtered_g

    def run(self, duration_s, water_g=0, force_g=0, tremor=0):
        """Let time pass, while water flows in evenly and something presses on the vessel."""
        traits, ticks = self.traits, max(1, round(duration_s / _TICK_S))
        loss_g = (traits.loss_ug_s + traits.open_loss_ug_s * self.trap_open) * 1e-6 * _TICK_S
        creep = traits.creep_digits * self.digit_g * _UL_PER_G / traits.volume_ul
        draught_g = traits.door_digits * self.digit_g * self.door_open
        follows = 1 - math.exp(-_TICK_S / traits.lag_s)
        ticks_per_line = round(1 / traits.rate_hz / _TICK_S)
        for _ in range(ticks):
            self._ticks += 1
            self.load_g += water_g / ticks - loss_g
            self._creep_to_come_g *= 1 - _TICK_S / traits.creep_s
            self._creep_to_come_g += creep * water_g / ticks
            self._shake = 0.8 * self._shake + self.draw.gauss(0, 0.6)  # of unit variance
            felt_g = self.load_g - self._creep_to_come_g + force_g * (1 + tremor * self._shake)
            felt_g += draught_g * (1 + 0.2 * self._shake)
            self._filtered_g += follows * (felt_g - self._filtered_g)
            self._recent_g.append(self._filtered_g)
            if self._ticks % ticks_per_line == 0:
                self._log()

    def settle(self, step_g):
        """Wait until a step of this size has died away, and the balance can say so."""
        digits = max(abs(step_g) / self.digit_g, 1)
        self.run(self.traits.lag_s * math.log(digits) + self.traits.flag_s)

    def _log(self):
        traits = self.traits
        shown = (self._filtered_g - self._zero_g) / self.digit_g
        grams = round(shown + self.draw.gauss(0, traits.noise_digits)) * self.digit_g
        still = max(self._recent_g) - min(self._recent_g) <= traits.flag_digits * self.digit_g
        stable = self.draw.random() >= traits.flag_flicker and still
        flag = f",{stable:d}" if traits.flag_s else ""
        self.lines.append(f"{self.now_s:.2f},{grams:.{traits.places}f}{flag}\n")


class _Hand:
    def __init__(self, traits, draw, balance):
        self.traits, self.draw, self.balance = traits, draw, balance
        self.starts_s = []
        self._reach_s = draw.uniform(0.7, 3)  # between the door or the trap, and the vessel
        self._touch_s = draw.uniform(0.2, 1.5)  # on the wall, before and after the flow

    def cycle(self, water_g):
        """Open up, deliver, close and wait. A blank makes the same moves with no water."""
        traits, balance = self.traits, self.balance
        lingers = self.draw.random() < traits.lingers
        rests = lingers and traits.tip_rests_s
        wall = {"force_g": traits.wall_g, "tremor": traits.tremor * (traits.wall_g > 0)}
        if rests:
            wall = {"force_g": traits.tip_rests_g}
        blown_g = water_g * traits.blow_out_pct / 100
        blow_out_after_s = traits.blow_out_after_s if lingers else 0.5
        stays_s = traits.tip_rests_s if rests else self._touch_s

        self._open_up(True)
        balance.run(self._about(self._reach_s))
        balance.run(self._about(self._touch_s), **wall)
        if water_g:
            self.starts_s.append(balance.now_s)
        balance.run(self._about(traits.flow_s), water_g - blown_g, **wall)
        if traits.blow_out_pct:
            balance.run(self._about(blow_out_after_s), **wall)
            balance.run(0.3, blown_g, **wall)
            stays_s = max(stays_s - blow_out_after_s, self._touch_s)
        balance.run(self._about(stays_s), **wall)
        balance.run(self._about(self._reach_s))
        self._open_up(False)
        self._wait(traits.volume_ul / _UL_PER_G + abs(traits.wall_g))

    def empty_vessel(self):
        balance, vessel_g = self.balance, self.traits.vessel_g
        balance.run(self.draw.uniform(4, 20), force_g=-balance.load_g)
        balance.load_g = vessel_g * self.draw.uniform(0.9, 1)
        balance.run(0.4, force_g=vessel_g * self.draw.uniform(0, 0.1), tremor=0.3)
        self._wait(vessel_g)

    def _open_up(self, opened):
        balance = self.balance
        balance.door_open, balance.trap_open = opened, opened and self.traits.trap
        if self.traits.trap:  # its lid jolts the pan
            balance.run(0.3, force_g=self.draw.uniform(5, 30) * balance.digit_g)

    def _wait(self, step_g):
        self.balance.settle(step_g)
        rest_s = self.traits.rest_s * self.draw.lognormvariate(0, self.traits.irregularity)
        self.balance.run(max(rest_s, _SHORTEST_REST_S))

    def _about(self, duration_s):
        return duration_s * self.draw.uniform(0.88, 1.08)

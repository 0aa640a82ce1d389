"""Runs the board's own nets and values through ngspice at their tolerance corners.

`python -m hardware.tools.simulate` prints each figure's range, and exits 1 if one is out of limits.
"""

import itertools
import math
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from hardware.tools.layout import Part, read_parts

# The range that the manual and the schematic promise for each figure.
LIMITS = {
    "NPN turns on at, V": (1.1, 2.7),
    "NPN turns off at, V": (1.1, 2.7),
    "NPN hysteresis, V": (0.6, 1.2),
    "PNP turns on at, V": (2.0, 4.5),
    "PNP turns off at, V": (2.0, 4.5),
    "Fast: closing is late by, ms": (0, 0.2),
    "Fast: opening is late by, ms": (0, 0.2),
    "Fast: counts of 4 pulses at 2.5 kHz": (4, 4),
    "Fast: counts of 4 PNP pulses at 2.5 kHz": (4, 4),
    "Slow: closing is late by, ms": (0, 10),
    "Slow: opening is late by, ms": (0, 10),
    "Slow: counts of 4 pulses at 50 Hz": (4, 4),
    "Slow: counts of 4 bouncing closures": (4, 4),
    "24 V: pull-up, W": (0, 0.25),
    "24 V: PNP resistor, W": (0, 0.25),
    "24 V: comparator's clamp, mA": (0, 10),
    "24 V: comparator's input, V": (-1, 5.5),
    "24 V: transistor's base, V": (-6, 1),
    "24 V, box off: 3V3 rail, V": (-0.3, 1),  # the chips' absolute minimum
    "Broken RTD+ lead reads, ohm": (157.4, math.inf),  # above the driver's high threshold
    "PT100 fault cycle settles in, us": (0, 50),  # half the chip's 100 us
}

# The comparator is a switch with an offset and a clamp. The BAT46 spans its datasheet's limits:
# 0.25 V at 0.1 mA and 0.45 V at 10 mA, and 15 uA of leakage at 60 degrees. The other junctions
# span a third to 3 times their typical current; the PMEG2010ER drops 0.22 V at 0.1 A.
_MODELS = """
.model BAT46 D(Is={diode_a} N=1.06 Rs=7 Cjo=35p Eg=0.69 XTI=2 BV=100)
.model PMEG D(Is={rail_diode_a} N=1.05 Rs=0.03 Eg=0.69 XTI=2)
.model MMBT3904 NPN(Is={transistor_a} BF=50 BR=1 VAF=74 CJE=4.5p CJC=3.6p TR=240n)
.model clamp D(Is=1e-15)
.model driver D(Is=1e-12 N=0.1)
.model contact SW(Vt=0.5 Vh=0.1 Ron=1 Roff=1e9)
.subckt comparator plus minus out supply
Vclamp 0 below 0
Dclamp below plus clamp
Cin plus 0 5p
Bgain raw 0 V=V(supply)*(1+tanh((V(plus)-V(minus)+{offset_v})*2000))/2
Rout raw out 40
Cout out 0 2.5n
.ends
"""
_SCALES = {"": 1, "k": 1e3, "M": 1e6, "n": 1e-9, "u": 1e-6}


@dataclass(frozen=True)
class Corner:
    """A tolerance corner: each field is -1 or 1. Resistors move together, for the worst case."""

    supply: int  # 5 %
    heat: int  # 0 or 50 degrees
    junctions: int
    reference: int  # the divider, 1.3 % each with its drift, and the comparator's 2 mV
    feedback: int  # against every other resistor
    capacitors: int  # 10 %, and X7R's 15 % over temperature

    def factor(self, name: str) -> float:
        if name[0] == "C":
            return 1 + 0.25 * self.capacitors
        signs = {"R6": -self.reference, "R7": self.reference, "R24": self.feedback}
        signs["R26"] = self.feedback
        return 1 + 0.013 * signs.get(name, -self.feedback)


def value(part: Part) -> float:
    text = part.fields["Value"]
    number = text.rstrip("kMnu")
    return float(number) * _SCALES[text[len(number) :]]


def node(net: str) -> str:
    return "0" if net == "GND" else "n" + re.sub(r"\W", lambda odd: f"_{ord(odd[0])}", net)


def pulse_input(parts: dict[str, Part], corner: Corner, slow: bool, powered: bool = True) -> str:
    """Return the pulse input's netlist, without the suppressors, which are idle below 30 V.

    A test checks that the gate input is the same circuit.
    """

    def nodes(name: str, pads: str) -> str:
        return " ".join(node(parts[name].nets[pad]) for pad in pads)

    lines = [
        _MODELS.format(
            diode_a=1.1e-7 * 12.0**corner.junctions,
            rail_diode_a=3e-5 * 3.0**corner.junctions,
            transistor_a=7e-15 * 3.0**corner.junctions,
            offset_v=f"({-0.002 * corner.reference})",
        ),
        f".temp {25 + 25 * corner.heat}",
        f"Vsupply supply 0 {3.3 * (1 + 0.05 * corner.supply)}",
        f"Rpower supply {node('+3V3')} {1e-3 if powered else 1e12}",
        f"D3 {nodes('D3', '21')} PMEG area=0.5",  # half of it: the gate input takes the other
        f"Q1 {nodes('Q1', '312')} MMBT3904",
        f"XU3 {nodes('U3', '3218')} comparator",
        f"Rjumper {nodes('JP3', '12')} {0.1 if slow else 1e12}",
    ]
    lines += [f"{name} {nodes(name, '21')} BAT46" for name in ("D22", "D24", "D25")]
    for name in ("R6", "R7", "R21", "R22", "R23", "R24", "R25", "R26", "C11", "C21", "C22"):
        lines.append(f"{name} {nodes(name, '12')} {value(parts[name]) * corner.factor(name)}")
    return "\n".join(lines)


def transient(circuit: str, end_s: float, *probes: str) -> list[list[float]]:
    """Rows of the time and each probe."""
    deck = f"board\n{circuit}\n.options method=gear\n.width out=256\n"
    deck += f".tran {end_s / 2000} {end_s}\n.print tran {' '.join(probes)}\n.end\n"
    done = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True)
    lines = re.findall(r"^\d+\t(.*)", done.stdout, re.MULTILINE)
    rows = [[float(word) for word in line.split()] for line in lines]
    if not rows or rows[-1][0] < 0.999 * end_s:
        sys.exit(f"ngspice did not finish:\n{done.stderr}")
    return rows


def edges(rows: list[list[float]]) -> list[list[float]]:
    """The rows at which the first probe changes its logic level."""
    return [now for last, now in itertools.pairwise(rows) if (last[1] > 1.6) != (now[1] > 1.6)]


def square(low_v: float, high_v: float, level_s: float) -> str:
    return f"PULSE({low_v} {high_v} {level_s} 1u 1u {level_s - 1e-6} {2 * level_s} 4)"


def input_figures(parts: dict[str, Part], corner: Corner) -> Iterator[tuple[str, float]]:
    fast, slow = (pulse_input(parts, corner, fitted) for fitted in (False, True))
    npn, pnp = (node(parts["J3"].nets[pad]) for pad in "13")
    out = f"v({node(parts['A1'].nets['20'])})"

    for kind, terminal, idle_v, active_v in (("NPN", npn, 3.3, 0), ("PNP", pnp, 0, 6)):
        ramp = f"Vin {terminal} 0 PWL(0 {idle_v} 1 {active_v} 2 {idle_v})"
        on, off = edges(transient(f"{fast}\n{ramp}", 2, out, f"v({terminal})"))
        yield f"{kind} turns on at, V", on[2]
        yield f"{kind} turns off at, V", off[2]
        if kind == "NPN":
            yield "NPN hysteresis, V", off[2] - on[2]

    def switched(circuit: str, drive: str, drop_v: float, end_s: float) -> list[list[float]]:
        """An output with this drop, at the end of 10 m of cable."""
        meter = f"Sout {npn} drop drive 0 contact\nVdrop drop 0 {drop_v}\nCcable {npn} 0 1n"
        return edges(transient(f"{circuit}\n{meter}\nVdrive drive 0 {drive}", end_s, out))

    for name, circuit, level_s, rate in (
        ("Fast", fast, 2e-4, "2.5 kHz"),
        ("Slow", slow, 0.01, "50 Hz"),
    ):
        for drop_v in (0, 1):
            found = switched(circuit, square(0, 1, level_s), drop_v, 10 * level_s)
            yield f"{name}: counts of 4 pulses at {rate}", len(found) / 2
            closing, opening = switched(circuit, square(0, 1, 3 * level_s), drop_v, 8 * level_s)
            yield f"{name}: closing is late by, ms", (closing[0] - 3 * level_s) * 1000
            yield f"{name}: opening is late by, ms", (opening[0] - 6 * level_s) * 1000

    found = edges(transient(f"{fast}\nVin {pnp} 0 {square(0, 24, 2e-4)}", 2e-3, out))
    yield "Fast: counts of 4 PNP pulses at 2.5 kHz", len(found) / 2

    # Each change bounces for 3 ms, in steps of 0.3 ms.
    times = [0.02 * change + 3e-4 * step for change in range(1, 9) for step in range(11)]
    steps = " ".join(f"{t:.6f} {i % 2} {t + 1e-6:.6f} {1 - i % 2}" for i, t in enumerate(times))
    found = switched(slow, f"PWL(0 0 {steps})", 0, 0.18)
    yield "Slow: counts of 4 bouncing closures", len(found) / 2

    plus, base = (f"v({node(parts[name].nets[pad])})" for name, pad in (("U3", "3"), ("Q1", "1")))
    for npn_v, pnp_v in itertools.product((-26.4, 26.4), repeat=2):  # 24 V plus 10 %
        abuse = f"Vnpn {npn} 0 PWL(0 0 1m {npn_v})\nVpnp {pnp} 0 PWL(0 0 1m {pnp_v})"
        pull_up = f"v({','.join(node(net) for net in parts['R21'].nets.values())})"
        rows = transient(f"{slow}\n{abuse}", 0.03, pull_up, plus, base, "i(v.xu3.vclamp)")
        _, pull_up_v, plus_v, base_v, clamp_a = rows[-1]
        yield "24 V: pull-up, W", pull_up_v**2 / value(parts["R21"]) / corner.factor("R21")
        yield "24 V: PNP resistor, W", (pnp_v - base_v) ** 2 / value(parts["R25"])
        yield "24 V: comparator's clamp, mA", abs(clamp_a) * 1000
        yield "24 V: comparator's input, V", plus_v
        yield "24 V: transistor's base, V", base_v
        dead = f"{pulse_input(parts, corner, True, powered=False)}\n{abuse}"
        yield "24 V, box off: 3V3 rail, V", transient(dead, 0.03, f"v({node('+3V3')})")[-1][1]


def broken_lead_ohm(parts: dict[str, Part], corner: Corner) -> float:
    """The mean input over the driver's conversion, 20 to 82 ms after it turns the bias on."""
    reference_ohm = value(parts["R2"])
    circuit = f"""Vbias bias 0 PWL(0 0 1u 2)
R2 bias force {reference_ohm}
Rprobe force 0 108
R3 bias sense {value(parts["R3"]) * corner.factor("R3")}
C9 sense 0 {value(parts["C9"]) * corner.factor("C9")}
Ccable sense 0 500p"""
    rows = transient(circuit, 0.082, "v(sense)", "v(bias,force)")
    ratios = [sense_v / reference_v for time_s, sense_v, reference_v in rows if time_s > 0.02]
    return reference_ohm * sum(ratios) / len(ratios)


def fault_cycle_us(parts: dict[str, Part], corner: Corner) -> float:
    """With FORCE- open, the chip reports a fault unless the probe rises to 85 % of the bias."""
    circuit = f"""Vbias bias 0 2
R2 bias force {value(parts["R2"])}
Rprobe force return 108
C19 force 0 {value(parts["C19"]) * corner.factor("C19")}
Ccable return 0 2n
Sforce return 0 closed 0 force
Vclosed closed 0 PWL(0 1 0.1u 0)
.model force SW(Vt=0.5 Ron=1 Roff=1e9)"""
    rows = transient(circuit, 1e-3, "v(return)")
    return next(time_s for time_s, return_v in rows if return_v > 0.85 * 2) * 1e6


def main() -> int:
    parts = read_parts()
    figures = defaultdict(list)
    for signs in itertools.product((-1, 1), repeat=6):
        corner = Corner(*signs)
        for name, figure in input_figures(parts, corner):
            figures[name].append(figure)
        figures["Broken RTD+ lead reads, ohm"].append(broken_lead_ohm(parts, corner))
        figures["PT100 fault cycle settles in, us"].append(fault_cycle_us(parts, corner))
    missed = False
    for name, (low, high) in LIMITS.items():
        least, most = min(figures[name]), max(figures[name])
        good = low <= least and most <= high
        missed |= not good
        verdict = "ok" if good else "MISSED"
        print(f"{name:42}{least:9.3g} to {most:<9.3g}limits {low:g} to {high:g}: {verdict}")
    return missed


if __name__ == "__main__":
    sys.exit(main())

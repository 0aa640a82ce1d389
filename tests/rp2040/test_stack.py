"""A Pico's stack holds 27 calls. A desktop's never runs out, so only the emulator shows this."""

import json
from pathlib import Path

from gravicore.balance.decoder import Decoder
from tests.rp2040.box import brisk
from tests.rp2040.emulator import Pico
from tests.rp2040.heap import stack_in_use

FIXTURES = Path(__file__).parents[1] / "fixtures"
_DECODE = """
import json, micropython
from gravicore.balance.decoder import Decoder
def decode(family, data):
    if micropython.stack_use() < {used_bytes}:
        return decode(family, data)
    decoder = made[0]
    return [each.kind for each in decoder.feed(data) + decoder.finish()]
for family, data in {cases}:
    made = [Decoder(family, capture=True)]
    print(json.dumps(decode(family, data)))
"""


def test_no_line_from_a_balance_overflows_the_stack_in_the_deepest_step(switch_on, uf2):
    scenario = brisk("delivered", repeats=2)
    scenario["jobs"][0]["instrument"].update(points_ml=["5"], drain_s="1")
    box = switch_on(scenario)
    balance, uart = box.bench.rig.balance, box.pico.mcu.uart[0]
    box.bench.restart_operator()
    box.wait_for("Let it drain")
    balance.unstable = True
    box.wait_for("Settling...")
    box.bench.attended, used_bytes, transmit = False, [], uart.on_byte
    uart.on_byte = lambda byte: (used_bytes.append(stack_in_use(box.pico)), transmit(byte))
    box.pico.run_for(0.5)
    for line, said in (
        (b"N     +   12.3456 g  ", "Wrong balance family?"),
        (b"\x02A " + b"1" * 74 + b" g\x03", "Balance"),
        (b"S S " + b"1" * 74 + b" g", "Balance"),
    ):
        balance.receive = lambda data, port, line=line: balance.send(line + b"\r\n")
        box.pico.run_for(5)
        box.wait_for("! " + said, 10)
        assert box.pico.resets == 1

    lines = json.loads((FIXTURES / "balance-lines.json").read_text())
    frames = json.loads((FIXTURES / "balance-frames.json").read_text())
    cases = [(x["family"], (x.get("bytes") or x["line"]).encode("latin-1")) for x in lines + frames]
    program = _DECODE.format(used_bytes=max(used_bytes), cases=cases)
    on_board = Pico(uf2).load(decode=program).run("import decode").splitlines()
    for (family, data), kinds in zip(cases, on_board, strict=True):
        decoder = Decoder(family, capture=True)
        assert json.loads(kinds) == [x.kind for x in decoder.feed(data) + decoder.finish()], data

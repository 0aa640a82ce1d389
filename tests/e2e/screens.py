"""Makes the manual's pictures of the display from simulated runs: `make screens`."""

import tempfile
from pathlib import Path

from PIL import Image

from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.reader import read_rows
from gravibox.simulator.display import HEIGHT_PX, WIDTH_PX, is_lit
from tests.support.micropython import REPO
from tests.support.simulated import Box

# Picture: its scenario, and for each screen a text that picks it from those that follow.
PICTURES = {
    "regression": ("pycnometer", ["Fill 3"]),
    "start": ("contained", ["Calibrate", "Operator 1", "Not on the list"]),
    "contained": ("contained", ["dry", "2/5", "OK save"]),
    "delivered": ("delivered", ["Wet the", "2/3", "flow stops", "the water", "OK save", "Saved"]),
    "pycnometer": ("pycnometer", ["Dry the", "dry R1", "dry T1", "stopper", "1/3 T2", "OK save"]),
    "pipette": ("pipette", ["As found", "pre-wet", "4/10", "OK save", "Saved"]),
    "tap-water": ("tap-water", ["pure 2", "tap 2", "OK save"]),
    "hydrostatic": ("hydrostatic", ["no load", "in air", "holder", "object in", "2/5", "OK save"]),
    "meter": ("meter", ["Set the flow", "before", "open the", "shut the", "after", "OK save"]),
}
FAULTS = (
    ("rig.pt100.fault", "open"),
    ("rig.balance.silent", True),
    ("rig.pt100.temp_c", 95),
)

_LIT, _DARK, _PAPER = (170, 225, 255), (8, 12, 20), (255, 255, 255)
_MARGIN_PX = 4


def as_picture(frames, across=3, scale=2):
    cell_x, cell_y = WIDTH_PX + 3 * _MARGIN_PX, HEIGHT_PX + 3 * _MARGIN_PX
    across, down = min(across, len(frames)), -(-len(frames) // across)
    sheet = Image.new("RGB", (across * cell_x - _MARGIN_PX, down * cell_y - _MARGIN_PX), _PAPER)
    for index, frame in enumerate(frames):
        glass = Image.new("RGB", (cell_x - _MARGIN_PX, cell_y - _MARGIN_PX), _DARK)
        for x in range(WIDTH_PX):
            for y in range(HEIGHT_PX):
                if is_lit(frame, x, y):
                    glass.putpixel((x + _MARGIN_PX, y + _MARGIN_PX), _LIT)
        sheet.paste(glass, (index % across * cell_x, index // across * cell_y))
    size = (sheet.width * scale, sheet.height * scale)
    return sheet.resize(size, Image.Resampling.NEAREST).quantize(4)


def screenshots(box):
    box.screenshots()
    box.finish()
    return box.screenshots()


def faults(box):
    box.stop_at("2/5")
    for path, value in FAULTS:
        sound = box.get(path)
        box.set(path, value)
        box.wait(5000)
        yield box.frame
        box.set(path, sound)
        box.wait(3000)


def question(box):
    box.stop_at("4/10")
    box.wait(9000)
    box.call("hands.follow", "Deliver 30 µL")
    box.wait_for("What was that?")
    yield box.frame
    box.pick("Leave it out")
    yield box.frame
    box.pick("Slip of the hand")
    box.stop_at("OK save")
    yield box.frame


def unlisted(box):
    box.stop_at("Instrument")
    box.pick("Not on the list")
    box.press("up", "up", "ok", "down", "down", "up", "ok")
    yield box.frame
    box.press("down")
    yield box.frame
    box.press("up", "down", "ok")
    box.pick("contained")
    yield box.frame
    box.press(*["ok"] * 4)
    yield box.frame
    box.go_on()
    box.call("let_go")
    box.pick("Calibrate")
    yield box.frame


def results(box):
    box.stop_at("OK save")
    for _ in range(3):
        box.press("down")
        yield box.frame
    box.press("back")
    box.stop_at("OK home")
    yield box.frame
    box.press("down")
    yield box.frame
    box.press("back")
    box.pick("Results")
    yield box.frame


def meters(box):
    box.stop_at("Instrument")
    box.pick("Water meters")
    box.wait_for("Plan")
    yield box.frame
    box.press("ok")
    box.spell_number("5510", done=False)
    box.press("down")
    yield box.frame
    box.press("up", "ok")
    yield box.frame
    box.press(*["back"] * 8)
    box.stop_at("Place 6")
    yield box.frame
    for text in ("OK weigh", "70981142 after"):
        box.stop_at(text)
        box.wait(1000)
        yield box.frame
    box.stop_at("20:00 left")
    yield box.frame
    box.stop_at("low, 0.240")
    yield box.frame
    box.stop_at("OK home")
    yield box.frame
    box.press("down")
    box.wait_for("OK open")
    box.press("down", "down", "ok")
    yield box.frame


def on_a_new_box(name, take):
    with tempfile.TemporaryDirectory() as root, Box(Path(root), scenarios.scenario(name)) as box:
        return list(take(box))


def first_match(frames, text):
    for frame in frames:
        if text in " ".join(read_rows(frame)):
            return frame
    raise LookupError(f"no screen shows {text!r}")


def main():
    folder, shown = REPO / "docs" / "images", {}
    for picture, (name, texts) in PICTURES.items():
        frames = iter(on_a_new_box(name, screenshots))
        chosen = [first_match(frames, text) for text in texts]
        shown[picture] = chosen
        scale = 4 if picture == "regression" else 2
        as_picture(chosen, scale=scale).save(folder / f"{picture}.png")
    fill, result = shown["contained"][1:]
    as_picture([fill, *shown["regression"], result]).save(folder / "display.png")
    as_picture(on_a_new_box("contained", unlisted)).save(folder / "unlisted.png")
    as_picture(on_a_new_box("pipette", results)).save(folder / "results.png")
    as_picture(on_a_new_box("contained", faults)).save(folder / "faults.png")
    frames = on_a_new_box("meter/shop", meters)
    for name, part in (("start", frames[:4]), ("flow", frames[4:8]), ("end", frames[8:])):
        as_picture(part, across=4).save(folder / f"meters-{name}.png")
    as_picture(on_a_new_box("pipette", question)).save(folder / "question.png")


if __name__ == "__main__":
    main()

"""Remakes the pictures of the page and the certificate. Needs Chromium and pdftoppm."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

from gravibox.store import open_store
from tests.support.browser import chromium
from tests.support.lab import acting, certificate_file, save_item
from tests.support.network_balance import NetworkBalance
from tests.support.page import serving
from tests.support.sheets import written
from tests.support.week import SETTINGS, work_the_week

IMAGES = Path(__file__).parents[3] / "docs" / "images"
LABORATORY = {
    "name": "Example Calibration Laboratory",
    "address": "1 Example Street\nExample Town",
    "logo": "logo.png",
}
PARTICULARS = {"customer": "Example customer\n2 Sample Road", "condition": "Clean, undamaged"}


def save(png, name):
    framed = ImageOps.expand(Image.open(io.BytesIO(png)).convert("RGB"), 1, "#c5cdd4")
    framed.quantize(256, Image.Quantize.MAXCOVERAGE).save(IMAGES / name, optimize=True)


def measuring(tab, url):
    with NetworkBalance(21.04172) as balance:
        tab.goto(f"{url}/measure")
        typed = {"instrument": "P200-07", "signer": "Operator 1", "nominal_ml": "0.2"}
        typed |= {"water_temp_c": "21.3", "air_temp_c": "21.5", "pressure_hpa": "1004"}
        for name, value in (typed | {"port": balance.url}).items():
            tab.fill(f"#{name}", value)
        tab.select_option("#procedure", "pipette")
        tab.select_option("#family", "sics")
        tab.get_by_text("It is measured").wait_for()
        save(
            tab.screenshot(clip={"x": 0, "y": 0, "width": 1200, "height": 800}), "measure-start.png"
        )
        tab.get_by_role("button", name="Start").click()
        tab.get_by_role("button", name="OK: continue").click()
        for step_g in (0.19921, 0.19934, 0.19908, 0.19927, 0.19919, 0.19931, 0):
            balance.rest(35)
            balance.load_g += step_g
        save(tab.screenshot(clip={"x": 0, "y": 0, "width": 1200, "height": 700}), "measure.png")
        tab.get_by_role("button", name="Stop for now").click()
        tab.get_by_role("link", name="Resume or close").click()
        form = tab.get_by_role("form", name="New run")
        for name, value in typed.items():
            form.locator(f"#{name}").fill(value)
        form.locator("#procedure").select_option("pipette")
        form.get_by_role("button", name="Type the readings").click()
        tab.get_by_role("button", name="OK: continue").click()
        tab.keyboard.type("0.19921\n0.19934\n0.19908\n0.199")
        tab.get_by_text("Delivery 3 counted").wait_for()
        save(tab.screenshot(clip={"x": 0, "y": 0, "width": 1200, "height": 520}), "typed.png")


def uploading(tab, url, path):
    titles = "Nominal volume:,1000 µL / Water temperature:,20.0 °C"
    table = "No.,1000 µL (mg),500 µL (mg),Remark / #,<A*>,<H*>, / Mean,997.3,498.5 / Signed:,____"
    path.write_text(written(f"{titles} / {table}"), "utf-8")
    tab.goto(f"{url}/import")
    tab.get_by_label("The readings").set_input_files(path)
    tab.get_by_label("Procedure").select_option("pipette")
    tab.get_by_role("button", name="Preview").click()
    save(tab.locator(".card:has(.grid)").screenshot(), "upload.png")


def main(data_dir):
    for procedure in ("contained", "pipette"):
        demo = ["demo", "--procedure", procedure, "--data", data_dir]
        subprocess.run([sys.executable, "-m", "gravibox", *demo], check=True, capture_output=True)
    with open_store(data_dir) as store, serving(data_dir) as served, chromium() as browser:
        ids = {each.procedure: each.id for each in store.search().items}
        tab = browser.new_page(viewport={"width": 300, "height": 300})
        tab.goto(f"{served.url}/static/icon.svg")
        tab.screenshot(path=data_dir / "logo.png")
        save_item(data_dir, "laboratory", LABORATORY)

        tab.set_viewport_size({"width": 1200, "height": 893})
        tab.goto(f"{served.url}/records/{ids['contained']}")
        save(tab.screenshot(), "page.png")
        measuring(tab, served.url)
        uploading(tab, served.url, data_dir / "bench.csv")

        approver = acting(store, "Operator 2")
        approver.review(ids["pipette"], "approve", "Readings checked", PARTICULARS)
        pdf = certificate_file(store, ids["pipette"], "pdf")
    first_page = ["pdftoppm", "-png", "-r", "96", "-l", "1", "-"]
    save(subprocess.check_output(first_page, input=pdf), "certificate.png")


def week(data_dir):
    data_dir.mkdir()
    shutil.copy(SETTINGS, data_dir)
    with serving(data_dir) as served, chromium() as browser:
        tab = browser.new_page(viewport={"width": 1240, "height": 680})
        tab.set_default_timeout(180_000)
        work_the_week(tab, served.url, lambda name: save(tab.screenshot(), f"week-{name}.png"))
        tab.goto(f"{served.url}/job?id=J-2026-001")
        save(tab.screenshot(), "week-job.png")


def slip(data_dir):
    def gravibox(*words):
        command = [sys.executable, "-m", "gravibox", *words, "--data", data_dir]
        subprocess.run(command, check=True, capture_output=True)

    sheet = IMAGES.parents[1] / "examples" / "six-meters.csv"
    gravibox("import", "meter", sheet, "--set", "plan=awwa-5/8")
    save_item(data_dir, "laboratory", {"name": "Example Water Utility"})
    with open_store(data_dir) as store:
        [failed] = [each.id for each in store.search().items if each.verdict == "fail"]
    gravibox("slip", failed, "-o", data_dir / "slip.pdf")
    top = ["pdftoppm", "-png", "-r", "96", "-H", "570", data_dir / "slip.pdf"]
    save(subprocess.check_output(top), "slip.png")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
        week(Path(scratch) / "week")
        slip(Path(scratch) / "shop")

"""The week of docs/records/week.md, done in a browser with every action counted."""

from tests.support.micropython import REPO

REGISTER, READINGS = (REPO / "examples" / "week" / f"{x}.csv" for x in ("register", "readings"))
SETTINGS = REGISTER.with_name("lab.toml")


def work_the_week(tab, url, look=lambda name: None):
    """Returns the number of clicks, files and fields, and the path of the ZIP file."""
    done = []

    def click(role, name):
        done.append(tab.get_by_role(role, name=name).first.click())

    def fill(label, text):
        done.append(tab.get_by_label(label).fill(text))

    def choose(path):
        done.append(tab.locator("input[type=file]").set_input_files(path))

    tab.goto(url)
    click("link", "Instruments")
    click("link", "Import a list")
    choose(REGISTER)
    click("button", "Preview")
    fill("Your name", "Operator 2")
    fill("Received on", "2026-03-02")
    look("register")
    click("button", "Import with the proposed limits")

    choose(READINGS)
    click("button", "Preview")
    click("button", "Import all 40")

    tab.get_by_role("button", name="Approve the ticked").wait_for()
    look("review")
    click("link", "Tick all")  # P-007 failed, and the small pipettes have no blanks
    fill("Reason", "Readings checked")
    click("button", "Approve the ticked")
    with tab.expect_download() as started:
        click("link", "40 certificates")
    return len(done), started.value.path()

"""A laboratory's paperwork through its commands and its page, on either kind of store."""

import json
import re
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import lxml.etree

from gravibox.settings import load_lab
from gravibox.web.access import Access
from gravibox.web.app import create_app
from tests.support.page import Visitor

SIGNED = "--name", "Operator 2", "--reason", "Checked"
PASSWORD = "ten characters"
LAB_1, LAB_2 = "City Hospital Lab 1", "City Hospital Lab 2"
HEAD = "id,procedure,nominal_ml,mpe_ml,customer,serial,due,interval_months"
LETTERHEAD = """[laboratory]
name = "Example laboratory"  # as on the door

[certificates]
number = "CAL-{serial:03}"
"""
# Z is 1.00284 mL/g at 20 °C (ISO 4787), so these net masses are 100.00 mL and 100.30 mL.
SOUND_G, FAILING_G = 99.717, 100.016


def day(days_ago=0):
    return str(datetime.now(UTC).date() - timedelta(days=days_ago))


def flask(name="P1", customer=LAB_1, serial="", due="", months=""):
    return f"{name},contained,100,0.1,{customer},{serial},{due},{months}"


class Office:
    def __init__(self, gravibox, place):
        self.gravibox, self.place, self.folder = gravibox, place, place.data.parent
        self.toml, self._runs = place.data / "lab.toml", 0

    def __call__(self, *arguments):
        return self.gravibox(*arguments, *self.place.options)

    def do(self, *arguments):
        outcome = self(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome.out

    def json(self, *arguments):
        return json.loads(self.do(*arguments, "--json"))

    def list_file(self, *rows):
        (self.folder / "list.csv").write_text("\n".join([HEAD, *rows]), encoding="utf-8")
        return self.folder / "list.csv"

    def register(self, *rows, options=()):
        self.do("instruments", "import", self.list_file(*rows), *options)

    def readings(self, net_g=SOUND_G, water_c=20):
        """A file of five fillings. No two files have the same weighings."""
        self._runs += 1
        rows = [
            f"{net_g + 0.001 * n + 0.00001 * self._runs:.5f},{water_c},20,1013,50"
            for n in range(-2, 3)
        ]
        path = self.folder / f"readings-{self._runs}.csv"
        path.write_text(
            "\n".join(["net_g,water_temp_c,air_temp_c,pressure_hpa,humidity_pct", *rows])
        )
        return path

    def importing(self, path, name="P1", days_ago=1):
        who = "--operator", "Operator 1", "--date", day(days_ago)
        return "import", "contained", path, "--instrument", name, *who

    def measure(self, name="P1", net_g=SOUND_G, days_ago=1, water_c=20, options=()):
        path = self.readings(net_g, water_c)
        return self.json(*self.importing(path, name, days_ago), *options)[0]["id"]

    def step(self, record, *actions):
        for action in actions:
            self.do("review", record, action, *SIGNED)
        return record

    def certified(self, *arguments, **options):
        return self.step(self.measure(*arguments, **options), "approve")

    def certificate(self, record):
        """All the text of its digital certificate."""
        self.do("certificate", record, "-o", self.folder / "c.xml")
        return re.sub(
            r"\s+", " ", " ".join(lxml.etree.parse(self.folder / "c.xml").getroot().itertext())
        )

    def listed(self, key, name="P1"):
        """A setting, which must be the same in the store and in lab.toml."""
        stored = self.json("instruments", "list", "--all")
        assert stored == load_lab(self.place.data).instruments
        return load_lab(self.place.data).find("instrument", name).get(key)

    def ids(self, *filters):
        return {each["id"] for each in self.json("records", *filters)}

    def events(self):
        return self.json("review")

    def retype(self, old, new):
        text = self.toml.read_text(encoding="utf-8")
        assert old in text
        self.toml.write_text(text.replace(old, new, 1), encoding="utf-8")

    def add_user(self, name, role):
        from tests.support.lab import acting

        with self.place.open() as store:
            acting(store).set_password(name, PASSWORD, role)

    @contextmanager
    def page(self, user=None, login=False):
        with self.place.open() as store:
            app = create_app(store, Access(always_login=login or bool(user)))
            app.testing, visitor = True, Visitor(app)
            if user:
                visitor.submit(visitor.get("/"), name=user, password=PASSWORD)
            yield visitor


def opened(gravibox, place):
    place.data.mkdir(parents=True, exist_ok=True)
    (place.data / "lab.toml").write_text(LETTERHEAD)
    place.open().close()
    return Office(gravibox, place)

"""A laboratory with something on every page, and a walk through all the pages."""

import io
import time
from contextlib import contextmanager
from urllib.parse import parse_qsl, urljoin, urlsplit

from gravibox.lab import worklists
from gravibox.store import open_store
from tests.support.lab import acting, save_item
from tests.support.page import Seen, abandon, keep, wrong_result
from tests.support.records import make_chain, make_record
from tests.support.truth import PROCEDURES
from tests.support.week import REGISTER

READINGS = b"Net mass (g),Water temperature\n0.9971,20\n0.9975,20\n0.9968,20\n0.9973,20"
ITEMS = [
    (
        "instrument",
        {
            "id": "FL-100",
            "procedure": "contained",
            "nominal_ml": "100",
            "limit": "iso1042-a",
            "due": "2026-01-01",
        },
    ),
    (
        "instrument",
        {
            "id": "M-1",
            "procedure": "meter",
            "plan": "awwa-5/8",
            "customer": "Example customer",
            "register_unit": "gal",
            "register_resolution_l": "0.1 gal",
        },
    ),
    (
        "method",
        {
            "name": "Ours",
            "air_model": "cipm2007",
            "budget_lines": 'name = "Tip", value_pct = 0.02, distribution = "normal"',
        },
    ),
    ("equipment", {"id": "PT-1", "kind": "water_temp", "due": "2026-01-01"}),
    ("operator", {"name": "Operator 1"}),
]
# No link leads to these.
UNLINKED = ["/review", "/jobs", "/nowhere", "/measure?source=simulated", "/records/none"]


@contextmanager
def furnished(data_dir):
    raws = [make_record(procedure, seq=seq) for seq, procedure in enumerate(PROCEDURES, 1)]
    raws += [make_record(seq=8, edit=wrong_result), make_record(seq=9, edit=abandon)]
    raws += [make_record(seq=10, instrument={"id": "W" * 40, "description": "Ж" * 200})]
    for section, item in ITEMS:
        save_item(data_dir, section, item)
    with open_store(data_dir, create=True) as store:
        first, *_ = keep(store, data_dir, *raws, *make_chain(6, box="bench-2"))
        lab = acting(store)
        lab.start_job(
            worklists.Job(id="J", received="2026-01-01", instruments=["FL-100", "W" * 40])
        )
        lab.review(first, "approve", "Readings checked")
        lab.set_password("Operator 2", "ten characters")
        lab.add_token("LIMS", write=True)
        yield store


def previews(visitor):
    """The addresses of an uploaded register, and of readings with and without a question."""
    for url, content in [("/instruments/import", REGISTER.read_bytes()), ("/import", READINGS)]:
        page = visitor.submit(visitor.get(url), file=(io.BytesIO(content), "ours.csv"))
        yield page.url
    yield page.url + "?procedure=pipette&nominal_ml=1&air_temp_c=20&pressure_hpa=1013"


def open_run(visitor):
    """The page of a typed run, once it has taken a weight."""
    flask = {"instrument": "FL-100", "signer": "Operator 1", "water_temp_c": "20"}
    url = visitor.submit(visitor.get("/measure"), **flask, source="typed").url
    (run,) = visitor.client.application.extensions["gravibox.measure"].values()
    for _ in range(600):
        if (dialog := run.running.dialog).resumable:
            return url
        serial, prompt = dialog.asked
        typed = {"values": "50.1234"} if prompt.kind == "number" else {}
        visitor.submit(visitor.get(url), serial=serial, **typed)
        time.sleep(0.1)
    raise AssertionError(f"the run took no weight: {prompt}")


def pages(visitor, *starts):
    """Yield each page that links lead to, but only the first of those that differ by an id."""
    waiting, known = ["/", *UNLINKED, *starts], set()
    while waiting:
        url = urlsplit(waiting.pop(0))
        ids = ("id", "record", "instrument", "text", "page", "tick", "point", "found", "validate")
        query = {(key, key in ids or value) for key, value in parse_qsl(url.query)}
        parts = url.path.split("/")
        if url.path.startswith("/records/bench-2") and not parts[3:]:
            parts[2:] = ["", "a chain of like records"]
        path = parts[-1] if parts[1] == "records" and parts[3:] else url.path
        if (path, frozenset(query)) in known or "." in parts[-1] or ("validate", True) in query:
            continue
        known.add((path, frozenset(query)))
        page = Seen(visitor.client.get(f"{url.path}?{url.query}", follow_redirects=True))
        yield page
        waiting += [urljoin(page.url, link) for link in page.html.xpath("//a/@href")]

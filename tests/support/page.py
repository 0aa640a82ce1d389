"""A data folder to look at, and a client that fills in the page's forms as a browser would."""

import io
import re
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple

import lxml.html
from pypdf import PdfReader

from gravibox.records.keys import Keyring
from gravibox.records.parse import parse_record
from gravibox.store.intake import take_in
from tests.support.records import KEY, content


def keep(store, data_dir, *raws):
    """Store records as sync would, and return their ids."""
    records = [parse_record(raw) for raw in raws]
    for box in {record.header["box"] for record in records}:
        Keyring(data_dir).add(box, "k1", KEY)
    with store.exclusive():
        for record in records:
            take_in(store, record)
    return [record.id for record in records]


def wrong_result(lines):
    """An `edit` for `make_record` that the cross-check flags."""
    content(lines, "result")["estimates"]["volume_ml"]["value"] = "123.456"


def abandon(lines):
    content(lines, "end")["status"] = "abandoned"


def pdf_pages(pdf):
    """Each page's text, on one line."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


class Served(NamedTuple):
    url: str
    broker_port: int
    process: subprocess.Popen


@contextmanager
def serving(data_dir, *options):
    """`gravibox serve` in its own process, on free loopback ports."""
    command = [sys.executable, "-m", "gravibox", "serve", "--data", data_dir, "--port", "0"]
    command += ["--listen", "127.0.0.1:0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            greeting = process.stdout.readline() + process.stdout.readline()
            found = re.search(r"127.0.0.1:(\d+).*(http://\S+)/", greeting, re.DOTALL)
            assert found, f"serve did not start: {greeting}"
            yield Served(found[2], int(found[1]), process)
        finally:
            process.terminate()


class Seen:
    """A response, parsed."""

    def __init__(self, response):
        self.status, self.url = response.status_code, response.request.url
        self.html = lxml.html.fromstring(response.text)
        self.text = " ".join(self.html.xpath("string(//main)").split())

    def rows(self, table):
        found = self.html.xpath("//*[@aria-label=$name]//tbody/tr", name=table)
        return [" ".join(" ".join(row.itertext()).split()) for row in found]

    def form(self, field):
        return next(form for form in self.html.forms if field in form.inputs.keys())  # noqa: SIM118


class Visitor:
    def __init__(self, app):
        self.client = app.test_client()

    def get(self, url, **query):
        return Seen(self.client.get(url, query_string=query or None, follow_redirects=True))

    def submit(self, page, **typed):
        """Send the form that has the first of these fields, with what it already holds."""
        form = page.form(next(iter(typed)))
        values = dict(form.form_values()) | typed
        return Seen(self.client.post(page.url, data=values, follow_redirects=True))

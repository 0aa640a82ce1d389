import pytest
from lxml import etree

from gravibox.store import open_store
from tests.support.lab import acting, certificate_file, save_item
from tests.support.page import keep, pdf_pages


class Office:
    """A data folder with one record, and what is done there with its certificate."""

    def __init__(self, store, data_dir):
        self.store, self.data_dir, self.id = store, data_dir, None

    def receive(self, raw):
        (self.id,) = keep(self.store, self.data_dir, raw)
        return self

    def describe(self, **laboratory):
        save_item(self.data_dir, "laboratory", laboratory)

    def sign(self, action="approve", name="Operator 2", reason="Read through", **given):
        acting(self.store, name).review(self.id, action, reason, given)

    def issue(self, kind="pdf"):
        return certificate_file(self.store, self.id, kind)

    def pages(self):
        return pdf_pages(self.issue())

    def text(self):
        return " ".join(self.pages())

    def dcc(self):
        return etree.fromstring(self.issue("xml"))


@pytest.fixture
def office(tmp_path):
    with open_store(tmp_path, create=True) as store:
        yield Office(store, tmp_path)

from functools import partial

import pytest

from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support import page


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path, create=True) as opened:
        yield opened


@pytest.fixture
def keep(store, tmp_path):
    return partial(page.keep, store, tmp_path)


@pytest.fixture
def visitor(store, tmp_path):
    app = create_app(store)
    app.testing = True
    return page.Visitor(app)

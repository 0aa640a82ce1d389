import pytest

from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support import page


@pytest.fixture
def data(tmp_path):
    return tmp_path / "lab"


@pytest.fixture
def lab(gravibox, data):
    """Run a command on the data folder."""
    return lambda *arguments: gravibox(*arguments, "--data", data)


@pytest.fixture
def register(lab, tmp_path):
    """Import a register with these lines."""

    def run(text, *options, encoding="utf-8"):
        (tmp_path / "register.csv").write_bytes(text.encode(encoding))
        return lab("instruments", "import", tmp_path / "register.csv", *options)

    return run


@pytest.fixture
def store(data):
    with open_store(data, create=True) as opened:
        yield opened


@pytest.fixture
def keep(store, data):
    return lambda *raws: page.keep(store, data, *raws)


@pytest.fixture
def visitor(store, data):
    app = create_app(store)
    app.testing = True
    return page.Visitor(app)

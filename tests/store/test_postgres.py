"""What only a database server can do to a store."""

import os
import socket

import pytest

from gravibox.store import StoreError
from tests.store.samples import Place, chain, record_id
from tests.support.postgres import execute

_KEEP_IDLE = getattr(socket, "TCP_KEEPIDLE", None) or socket.TCP_KEEPALIVE


@pytest.mark.slow
def test_a_server_crash_loses_nothing_and_the_store_reconnects(
    postgres_server, postgres_url, tmp_path
):
    with Place(tmp_path, postgres_url).open() as store:
        store.add(*chain()[0])
        postgres_server.crash()
        try:
            with pytest.raises(StoreError) as caught:
                store.add(*chain()[1])
        finally:
            postgres_server.start()
        assert postgres_server.password not in str(caught.value)
        assert [store.add(*pair) for pair in chain()[:2]] == ["duplicate", "stored"]


def test_a_connection_lost_inside_a_transaction_stores_none_of_it(postgres_url, tmp_path):
    with Place(tmp_path, postgres_url).open() as store:
        with pytest.raises(StoreError), store.exclusive():
            store.add(*chain()[0])
            (pid,) = store.backend.sql("SELECT pg_backend_pid()")[0]
            execute(postgres_url, "SELECT pg_terminate_backend(%s, 60000)", [pid])
            with pytest.raises(StoreError):
                store.add(*chain()[1])
        assert store.get(record_id(1)) is None


@pytest.mark.parametrize(
    "template",
    [
        "postgresql://gravibox:hunter2@{server}/postgres",
        "postgresql://gravibox@{server}/postgres?password=hunter2",
        "postgresql://gravibox:hunter2%zz@{server}/postgres",
        "postgresql://gravibox:hunter2@{server}/postgres?nonsense=1",
        "postgresql://gravibox:hunter2@127.0.0.1@{server}/postgres",
        "postgresql://{server}/hunter2@{server}/postgres",
        "mysql://gravibox:hunter2@{server}/postgres",
        "host=127.0.0.1 password=hunter2",
    ],
)
def test_no_message_shows_a_password(postgres_server, folder, gravibox, template):
    url = template.format(server=f"127.0.0.1:{postgres_server.port}")
    folder.fill([])
    for arguments in (["verify", "--store", url], ["move", "--to", url]):
        outcome = gravibox(*arguments, *folder.options)
        assert (outcome.status, outcome.err.count("\n")) == (2, 1)
        assert "hunter2" not in outcome.out + outcome.err


def test_the_connection_is_probed_unless_the_url_says_otherwise(postgres_url, tmp_path):
    for query, idle_s in (("", 10), ("?keepalives_idle=77", 77)):
        with Place(tmp_path, postgres_url + query).open() as store:
            line = socket.socket(fileno=os.dup(store.backend._connect().fileno()))
            with line:
                assert line.getsockopt(socket.IPPROTO_TCP, _KEEP_IDLE) == idle_s

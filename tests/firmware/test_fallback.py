"""Network settings that cut a box off are rolled back, whenever the power fails."""

import asyncio
import json
import shutil
from contextlib import contextmanager

import pytest

from gravibox.box.sync import Listen, running
from gravibox.box.sync.exchange import Exchange
from gravifw.link import fallback
from gravifw.storage import files
from tests.firmware.test_link import WIFI, Radio
from tests.support.barebox import BareBox, hurried_clock
from tests.support.mosquitto import free_port
from tests.support.site import Site
from tests.support.tls import Authority

_MINUTE_MS = 60_000


class Remote:
    """A box that nobody can reach, and its host."""

    def __init__(self, folder, monkeypatch):
        self.site, self.port, self.told = Site(folder), free_port(), []
        self.root = self.site.install(port=self.port, wifi=WIFI)
        self.radio = Radio()
        answer = Exchange._answer

        def overhear(exchange, box, key_id, message):
            fields = json.loads(message.split(b"\n")[1])
            self.told += [fields] * (fields["kind"] == "status")
            return answer(exchange, box, key_id, message)

        monkeypatch.setattr(Exchange, "_answer", overhear)
        monkeypatch.setattr("gravifw.link.net.set_board_clock", lambda wallclock: None)
        self.send()

    def send(self, port=None, password=WIFI["password"], more=""):
        self.site.write_settings(
            f'[wifi]\nssid = "{WIFI["ssid"]}"\npassword = "{password}"\ncountry = "NZ"\n'
            f'[broker]\nhost = "127.0.0.1"\nport = {port or self.port}\n{more}'
        )

    @contextmanager
    def host(self, port=None, **tls):
        listen = Listen("127.0.0.1", port or self.port, **tls)
        with self.site.open() as store, running(self.site.data, store, listen=listen):
            yield

    def power_on(self):
        self.radio.disconnect()
        self.box = BareBox(self.root, hurried_clock(40), self.radio)

    def until(self, done, limit_ms=10 * _MINUTE_MS):
        """Run the link, and restart as a box does when it has new settings."""
        while not done():
            link = self.box.link
            over = self.box.link_until(lambda link=link: done() or link.settings_changed, limit_ms)
            if not asyncio.run(over):
                return False
            if link.settings_changed:
                self.power_on()
        return True

    def settles(self, rolled_back):
        """Whether the box comes to report that it has the host's settings, used or not."""
        self.told.clear()
        self.power_on()

        def done():
            if not self.told or self.box.link.documents.restart_due:
                return False
            last = self.told[-1]
            return "settings" in last["versions"] and ("rolled_back" in last) == rolled_back

        return self.until(done)

    @property
    def proven(self):
        return json.loads((self.root / fallback.PROVEN).read_text())


@pytest.fixture
def remote(tmp_path, monkeypatch):
    return Remote(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [("port", "Broker: "), ("password", "Wrong Wi-Fi password"), ("nothing", "no broker")],
)
def test_a_mistake_is_rolled_back_and_reported_until_it_is_corrected(remote, mistake, reason):
    with remote.host():
        assert remote.settles(rolled_back=False)
        if mistake == "nothing":
            remote.site.write_settings('[balance]\nfamily = "sics"\n')
        else:
            remote.send(**{mistake: free_port() if mistake == "port" else "mistyped!"})
        assert remote.settles(rolled_back=True)
        assert reason in remote.told[-1]["rolled_back"]
        sent = remote.site.measure(remote.root)
        remote.power_on()
        assert remote.until(remote.box.in_step) and remote.site.stored() == sent
        remote.send()
        assert remote.settles(rolled_back=False)


def test_without_proven_settings_the_same_mistake_strands_the_box(remote, monkeypatch):
    monkeypatch.setattr(fallback.Fallback, "answered", lambda self: None)
    remote.send(port=free_port())
    with remote.host():
        remote.power_on()
        assert not remote.until(lambda: any("rolled_back" in x for x in remote.told), _MINUTE_MS)


def test_a_broker_that_moves_is_found_though_both_were_down_for_a_while(remote):
    new_port = free_port()
    with remote.host():
        assert remote.settles(rolled_back=False)
        remote.send(port=new_port)
        assert remote.settles(rolled_back=True)
    remote.until(bool, 2 * _MINUTE_MS)
    with remote.host(new_port):
        assert remote.until(lambda: remote.proven["broker"]["port"] == new_port)
        assert "rolled_back" not in remote.told[-1]


def test_the_sent_settings_are_tried_again_after_an_hour(remote):
    with remote.host():
        assert remote.settles(rolled_back=False)
        remote.send(password="the-next-password")
        assert remote.settles(rolled_back=True)
        trial = remote.box.link.session.fallback.trial
        assert 59 < (trial["time"] - remote.box.clock.now_ms()) / _MINUTE_MS <= 60
        remote.radio.password, trial["time"] = "the-next-password", 0
        assert remote.until(lambda: remote.proven["wifi"]["password"] == "the-next-password")


@pytest.mark.slow
@pytest.mark.parametrize("mistake", ["port", "ca"])
def test_the_box_comes_back_after_a_power_cut_at_each_step(remote, monkeypatch, mistake):
    """littlefs commits a file when it is closed or renamed, so those are the steps."""
    authority, boxes = Authority(remote.site.folder), remote.site.data / "boxes"
    for folder in (boxes, remote.root):
        shutil.copy(authority.path, folder)
    remote.site.install(port=remote.port, wifi=WIFI, tls=True, ca="ca.pem")
    tls, steps = 'tls = true\nca = "ca.pem"\n', []
    remote.send(port=free_port() if mistake == "port" else None, more=tls)
    if mistake == "ca":
        shutil.copy(Authority(remote.site.folder, "other").path, boxes / "ca.pem")

    def noting(write):
        def noted(*arguments):
            steps.append(shutil.copytree(remote.root, remote.site.folder / f"cut-{len(steps)}"))
            write(*arguments)

        return noted

    def comes_back():
        # A certificate needs no restart, so it first matters after the next power-on.
        remote.power_on()
        remote.until(lambda: "settings" in remote.box.link.documents.versions)
        return remote.settles(rolled_back=True)

    certificate, key = authority.issue()
    with remote.host(certificate=certificate, key=key):
        with monkeypatch.context() as patch:
            for name in ("write_through", "_rename"):
                patch.setattr(files, name, noting(getattr(files, name)))
            assert comes_back()
        assert len(steps) >= 6
        for remote.root in steps:
            assert comes_back(), remote.root


def test_settings_with_no_broker_that_come_over_usb_take_the_box_off_the_network(remote):
    with remote.host():
        assert remote.settles(rolled_back=False)
    remote.site.write_settings('[balance]\nfamily = "sics"\n')
    with remote.site.open() as store:
        remote.site.switch_on(store, remote.root).sync()
    assert not (remote.root / fallback.PROVEN).exists()

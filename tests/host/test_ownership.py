"""Root works in a data folder that belongs to the service's user."""

import json
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from gravibox.common import ownership
from tests.support.micropython import REPO
from tests.support.site import Site

pytestmark = pytest.mark.skipif(
    os.name != "posix" or os.geteuid() != 0, reason="only root can act as a second user"
)
SERVICE = 54321


@pytest.fixture
def site():
    mask = os.umask(0o077)
    with tempfile.TemporaryDirectory() as folder:  # only root may enter pytest's own folders
        site = Site(Path(folder))
        site.data.mkdir()
        for each in (folder, site.data):
            os.chown(each, SERVICE, SERVICE)
        yield site
        ownership.hand_over_the_rest()
    os.umask(mask)


@contextmanager
def as_service():
    """Python's own files may be root's alone, so run the block's code as root once before."""
    os.setresuid(SERVICE, SERVICE, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


def roots(folder):
    return [path for path in folder.rglob("*") if path.lstat().st_uid != SERVICE]


def test_a_box_goes_on_syncing_after_root_rotates_its_key(site, gravibox):
    with site.open() as store:
        site.switch_on(store, site.install()).sync()
    ownership.hand_over_the_rest()
    subprocess.run(["chown", "-R", str(SERVICE), site.folder], check=True)
    assert gravibox("keys", "rotate", "bench-1", *site.options).status == 0
    with as_service(), site.open() as store:
        site.switch_on(store, site.folder / "bench-1").sync()
        assert [key.state for key in site.keyring.history("bench-1")] == ["retired", "current"]


def test_every_command_leaves_all_to_the_owner_but_files_elsewhere(site, gravibox):
    readings = (
        REPO / "examples/burette.csv",
        "--gamma",
        "1e-5",
        "--air-density",
        "1.2",
        "--nominal",
        "50",
        "--accept-far",
    )
    backup = site.folder / "backup.zip"
    for command in (
        ("init",),
        ("tokens", "add", "LIMS"),
        (
            "import",
            "delivered",
            *readings,
            "--instrument",
            "B",
            "--operator",
            "O",
            "--date",
            "2026-01-01",
        ),
        ("verify", "--reindex"),
        ("backup", backup),
        ("status",),
    ):
        outcome = gravibox(*command, *site.options)
        assert outcome.status == 0 and roots(site.data) == [], outcome
    assert backup.stat().st_uid == 0
    for name, command in {
        "a": ("restore", backup, "--data"),
        "b": ("move", *site.options, "--to"),
    }.items():
        (folder := site.folder / name).mkdir()
        os.chown(folder, SERVICE, SERVICE)
        assert gravibox(*command, folder).status == 0
        assert (folder / "store/format.json").exists() and roots(folder) == []


def test_the_service_can_use_the_store_while_root_still_runs(site):
    with site.open() as store:
        site.measure(root := site.install())
        site.switch_on(store, root).sync()
        with store.exclusive():
            assert roots(site.data) == []


def test_links_and_what_was_roots_before_are_not_given_away(site, gravibox):
    (private := site.data / "private.pem").write_text("root's")
    (outside := site.folder / "outside").mkdir()
    (site.data / "boxes").symlink_to(outside)
    ownership.watch(site.data)
    (other := outside / "other").write_text("root's")
    (site.data / "soft").symlink_to(other)
    (site.data / "hard").hardlink_to(other)
    assert gravibox("init", *site.options).status == 0
    assert {x.stat().st_uid for x in (private, outside, *outside.iterdir())} == {0}


def test_keys_that_are_kept_elsewhere_go_to_the_owner_too(site, gravibox):
    (elsewhere := site.folder / "elsewhere").mkdir()
    os.chown(elsewhere, SERVICE, SERVICE)
    (site.data / "keys").symlink_to(elsewhere)
    site.install()
    assert gravibox("keys", "rotate", "bench-1", *site.options).status == 0
    assert roots(elsewhere) == []


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("keys/bench-1.json", 0o600),
        ("keys", 0o700),
        ("lab.toml", 0o600),
        ("boxes/bench-1.toml", 0o600),
        ("store", 0o700),
        ("store/format.json", 0o600),
        ("store/state/box.json", 0o600),
        ("store/records", 0o755),
        ("store/index.sqlite", 0o644),
    ],
)
def test_status_names_what_the_service_cannot_use(site, gravibox, name, mode):
    def findings():
        outcome = gravibox("status", "--json", *site.options)
        found = json.loads(outcome.out)["findings"]
        assert outcome.status == bool(found)
        return found

    gravibox("init", *site.options)
    with site.open() as store:
        site.switch_on(store, site.install()).sync()
    assert findings() == []
    os.chown(path := site.data / name, 0, 0)
    path.chmod(mode)
    with as_service():
        first = findings()[0]
    assert (first["kind"], first["subject"]) == ("unusable-file", str(path))
    assert findings()[0] == first  # root can read it, and must still be told
    subprocess.run(first["command"], shell=True, check=True)
    with as_service():
        assert findings() == []

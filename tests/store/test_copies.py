"""Backup, restore and move."""

import json
import shutil
import zipfile

import pytest

from gravibox.store import StoreError
from tests.store import processes
from tests.store.processes import Job
from tests.store.samples import COUNT, Place, chain, contents, one, record_id
from tests.support.lab import acting

FILES = {
    "lab.toml": b'[laboratory]\nname = "Example laboratory"\nlogo = "logo.png"\n',
    "logo.png": b"\x89PNG\r\n\x1a\n",
    "boxes/bench-1.toml": b"# settings\n",
}


def furnish(place):
    """A store with something of everything, in a folder with a laboratory's files."""
    with place.fill([*chain()[:18], one(seed=99)]).open() as store:
        acting(store).review(record_id(2), "approve", "Checked")
        store.put_state("box", "bench-1", {"backlog": 3})
    for name, content in FILES.items():
        (place.data / name).parent.mkdir(exist_ok=True)
        (place.data / name).write_bytes(content)
    return place


@pytest.fixture
def saved(folder, gravibox, tmp_path):
    path = tmp_path / "backup.zip"
    assert gravibox("backup", path, *furnish(folder).options).status == 0
    return path


@pytest.fixture
def new(tmp_path):
    return Place(tmp_path / "new")


def test_a_restored_folder_equals_the_original(place, new, gravibox, findings):
    path = furnish(place).data / "backup.zip"
    for _ in range(2):
        outcome = gravibox("backup", path, *place.options, "--json")
    counts = {"records": 18, "forks": 1, "events": 1, "damaged": 0}
    assert json.loads(outcome.out).items() >= counts.items()
    assert gravibox("restore", path, *new.options).status == 0
    assert contents(new) == contents(place)
    assert {name: (new.data / name).read_bytes() for name in FILES} == FILES
    assert not (new.data / "backup.zip").exists()
    secrets = (path, new.data / "keys", new.data / "keys" / "bench-1.json")
    assert [each.stat().st_mode & 0o777 for each in secrets] == [0o600, 0o700, 0o600]
    assert findings(new.fill(chain()[:20])) == {("fork", record_id(1))}


def test_a_backup_from_windows_leaves_the_keys_private(folder, new, gravibox, tmp_path):
    key = furnish(folder).data / "keys" / "bench-1.json"
    key.chmod(0o666)  # as Windows reports every file
    gravibox("backup", tmp_path / "backup.zip", *folder.options)
    assert gravibox("restore", tmp_path / "backup.zip", *new.options).status == 0
    assert (new.data / "keys" / key.name).stat().st_mode & 0o777 == 0o600


def test_restoring_into_postgresql(saved, folder, new, postgres_url, gravibox):
    database = Place(new.data, postgres_url)
    assert gravibox("restore", saved, *database.options).status == 0
    assert contents(database) == contents(folder)


def test_a_logo_outside_the_data_folder_is_saved(folder, new, gravibox, tmp_path):
    (furnish(folder).data / "logo.png").rename(tmp_path / "mark.png")
    (folder.data / "lab.toml").write_bytes(FILES["lab.toml"].replace(b"logo.png", b"../mark.png"))
    gravibox("backup", tmp_path / "b.zip", *folder.options)
    assert "restored-logo.png" in gravibox("restore", tmp_path / "b.zip", *new.options).out
    assert (new.data / "restored-logo.png").read_bytes() == FILES["logo.png"]


def test_nothing_is_overwritten(saved, folder, new, gravibox):
    before = contents(folder.fill(chain()[:19]))
    outcome = gravibox("restore", saved, *folder.options)
    assert (outcome.status, "already holds" in outcome.err) == (2, True)
    assert contents(folder) == before

    new.data.mkdir()
    (new.data / "lab.toml").write_text("# mine")
    assert "lab.toml differs" in gravibox("restore", saved, *new.options).err
    assert "is not a backup" in gravibox("backup", new.data / "lab.toml", *folder.options).err
    assert [path.read_text() for path in new.data.iterdir()] == ["# mine"]


@pytest.mark.parametrize("harm", ["cut", "flipped", "empty", "escaping", "newer"])
def test_a_bad_backup_is_refused_before_anything_is_written(saved, new, gravibox, harm):
    sound = saved.read_bytes()
    if harm in ("escaping", "newer"):
        with zipfile.ZipFile(saved) as archive:
            manifest = json.loads(archive.read("gravibox-backup.json"))
        manifest |= {"files": {"../out": 0o600}} if harm == "escaping" else {"format": 3}
        with zipfile.ZipFile(saved, "w") as archive:
            archive.writestr("gravibox-backup.json", json.dumps(manifest))
            archive.writestr("files/../out", "")
    else:
        flipped = sound[:500] + bytes([sound[500] ^ 1]) + sound[501:]
        saved.write_bytes({"cut": sound[:-40], "flipped": flipped, "empty": b""}[harm])
    outcome = gravibox("restore", saved, *new.options)
    assert (outcome.status, str(saved) in outcome.err) == (2, True)
    assert sorted(path.name for path in saved.parent.iterdir()) == ["backup.zip", "data"]


def test_a_damaged_store_is_saved_with_its_losses_in_view(
    folder, new, gravibox, findings, tmp_path
):
    folder.fill(chain()).shard(COUNT).write_text("")
    path = tmp_path / "b.zip"
    for arguments in (["backup", path, *folder.options], ["restore", path, *new.options]):
        outcome = gravibox(*arguments)
        assert (outcome.status, "4 items damaged" in outcome.err) == (1, True)
    assert findings(new) == {("missing", "records entries 33 to 36")}


def test_backups_taken_while_another_process_writes_are_whole(place, gravibox, findings, tmp_path):
    place.fill([])
    job = Job(processes.add, place.data, place.url, chain())
    for number in range(3):
        job.next()
        assert gravibox("backup", tmp_path / f"{number}.zip", *place.options).status == 0
    job.finish()
    for number in range(3):
        copy = Place(tmp_path / str(number))
        assert gravibox("restore", tmp_path / f"{number}.zip", *copy.options).status == 0
        assert findings(copy) == set()
        assert len(contents(copy)[0]) > number


@pytest.mark.slow
def test_a_killed_restore_is_unusable_until_it_is_repeated(saved, folder, new, gravibox):
    expected, unfinished = contents(folder), 0
    for call in range(10, 10_000, 47):
        shutil.rmtree(new.data, ignore_errors=True)
        job = Job(processes.command, "restore", saved, *new.options, kill_at_call=call)
        job.finish()
        if not job.killed:
            break
        outcome = gravibox("verify", *new.options)
        unfinished += "has not finished" in outcome.err
        if "18 records" not in outcome.out:
            assert outcome.status == 2 or "Checked 0 records" in outcome.out
            assert gravibox("restore", saved, *new.options).status == 0
        assert contents(new) == expected
    assert unfinished > 3


def test_moving_to_postgresql_and_back(folder, postgres_server, postgres_url, gravibox, findings):
    database = Place(furnish(folder).data, postgres_url)
    with folder.open() as running_sync:
        outcome = gravibox("move", *folder.options, "--to", postgres_url)
        with pytest.raises(StoreError, match="has moved to postgresql://gravibox@127.0.0.1"):
            running_sync.add(*chain()[18])
    assert (outcome.status, postgres_server.password in outcome.out) == (0, False)
    assert contents(database) == contents(folder)

    expected = contents(database.fill(chain()))
    assert gravibox("move", *database.options, "--to", folder.data).status == 0
    assert contents(folder.fill([])) == expected
    assert findings(folder) == {("fork", record_id(1))}


@pytest.mark.parametrize("count", [0, 2])
def test_a_refused_move_changes_neither_store(place, new, gravibox, count):
    place.fill(chain()[:count])
    new.fill(chain()[5:6])
    for target in (new.data, place.url or place.data):
        assert gravibox("move", *place.options, "--to", target).status == 2
    assert [len(contents(each.fill(chain()[:3]))[0]) for each in (place, new)] == [3, 4]

import pytest

from gravibox.common.errors import BadInput
from gravibox.records import IMPORT_BOX
from gravibox.records.keys import Keyring


def test_keys_are_random_and_only_the_owner_can_read_them(tmp_path):
    keyring = Keyring(tmp_path)
    first = keyring.create("bench-1")
    assert keyring.create("bench-1") == first == Keyring(tmp_path).current("bench-1")
    assert len({first[1], keyring.create("bench-2")[1], keyring.rotate("bench-1")[1]}) == 3
    for path in (tmp_path / "keys", *(tmp_path / "keys").iterdir()):
        assert path.stat().st_mode & 0o077 == 0


def test_a_revoked_key_is_kept_and_never_handed_out_again(tmp_path):
    keyring = Keyring(tmp_path)
    old_id, old = keyring.create("bench-1")
    new = keyring.rotate("bench-1")
    assert keyring.revoke("bench-1", old_id) == [old_id] and keyring.current("bench-1") == new
    assert keyring.revoke("bench-1") == [new[0]] and keyring.current("bench-1") is None
    keyring.add("bench-1", old_id, old)
    assert keyring.create("bench-1")[1] not in (old, new[1])
    assert keyring.find("bench-1", old_id) == old
    with pytest.raises(BadInput, match="another key"):
        keyring.add("bench-1", old_id, bytes(32))


def test_the_key_for_imports_is_no_box(tmp_path):
    Keyring(tmp_path).create(IMPORT_BOX)
    assert Keyring(tmp_path).boxes() == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rotate", "bench-2"], "has no key"),
        (["revoke", "../x"], "no box name"),
        (["revoke", "bench-1", "--key", "k9"], "has no key 'k9'"),
        (["rotate", "broken"], "not a key file"),
    ],
)
def test_bad_input_changes_no_key(tmp_path, gravibox, arguments, cause):
    key = Keyring(tmp_path).create("bench-1")
    (tmp_path / "keys/broken.json").write_text('{"format": 1, "keys": [7]}')
    outcome = gravibox("keys", *arguments, "--data", tmp_path)
    assert outcome.status == 2 and cause in outcome.err
    assert Keyring(tmp_path).current("bench-1") == key

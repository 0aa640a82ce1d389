"""A simulated box that belongs to a data folder: it has a key there, and keeps its flash there."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gravibox.box.sync import Service
from gravibox.common.atomic import write_atomically
from gravibox.common.errors import BadInput
from gravibox.records.keys import Keyring
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.shapes import Scenario


def real_boxes(data_dir: Path) -> list[str]:
    simulated = {scenarios.box_of(name) for name in scenarios.NAMES}
    boxes = (box for box in Keyring(data_dir).boxes() if box not in simulated)
    return [box for box in boxes if not has_own_key(data_dir, box)]


def key_stamp(data_dir: Path, box: str) -> Path:
    return data_dir / "simulated" / f"{box}.stamp"


def note_own_key(data_dir: Path, box: str) -> None:
    write_atomically(key_stamp(data_dir, box), _key_written(data_dir, box))


def has_own_key(data_dir: Path, box: str) -> bool:
    """Whether a rehearsal made the box's key, and no command has handled that key since."""
    stamp = key_stamp(data_dir, box)
    return stamp.exists() and stamp.read_bytes() == _key_written(data_dir, box)


def _key_written(data_dir: Path, box: str) -> bytes:
    # An install keeps the key but writes its file again, so only the time shows it.
    return b"%d" % (data_dir / "keys" / f"{box}.json").stat().st_mtime_ns


def scenario_at(
    data_dir: Path, names: Sequence[str], service: Service | None = None, seed: int = 1
) -> Scenario:
    """Build a scenario with the current time, the box's key and any broker's address."""
    built = scenarios.scenario(*names)
    key_id, key = Keyring(data_dir).create(built["box"])
    built["seed"], built["utc_s"] = seed, int(time.time())
    built["settings"] = {"key_id": key_id, "key": key.hex()}
    if service:
        built["settings"]["broker"] = {"host": service.host, "port": service.port}
    return built


@contextmanager
def flash_of(data_dir: Path, box: str) -> Iterator[Path]:
    folder = data_dir / "simulated"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        with FileLock(folder / f"{box}.lock", timeout=0):
            yield folder / box
    except Timeout:
        raise BadInput(f"the simulated box {box} of {data_dir} is already running") from None

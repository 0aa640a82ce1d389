"""A simulated box under a name that `init` made, with that box's broker, password and TLS.

A real board of the same name would share its key. The simulator would then pass for a sign of
the board's life, and could take a rotated key from it. So it uses only a key that it made itself.
"""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gravibox.box.install.provision import SETTINGS
from gravibox.box.sync.status import KIND, from_state
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.records.keys import Keyring
from gravibox.settings import box_path, box_paths, load_box
from gravibox.simulator import site
from gravibox.simulator.bench import scenarios
from gravibox.simulator.box import SimulatedBox
from gravibox.store import Store
from gravicore.shapes.box import BoardSettings
from gravifw.box import CATALOGUE
from gravifw.link.fallback import PROVEN
from gravifw.storage.files import Files
from gravifw.storage.journal import Journal

_OTHER_NAME = "Rehearse under a name of its own: gravibox init --box NAME"


class Rehearsal:
    def __init__(self, data_dir: Path, name: str) -> None:
        self.path = box_path(data_dir, name)
        if not self.path.exists():
            close = suggestion(name, [each.stem for each in box_paths(data_dir)])
            advice = f"check --data, or run gravibox init --box {name}"
            raise BadInput(f"{advice}: {data_dir} has no box {quoted(name)}{close}")
        self.settings = load_box(self.path)
        self.name, self._data_dir = self.settings.box, data_dir
        self._keyring = Keyring(data_dir)
        self.is_new = not self._keyring.history(self.name)
        if "broker" not in self.settings.sections:
            raise BadInput(f"{self.path} names no broker; give its host under [broker]")
        self.refuse_real_key()

    def refuse_real_key(self) -> None:
        """Call this before the box takes any step, since a board may be installed meanwhile."""
        if not self._keyring.history(self.name) or site.has_own_key(self._data_dir, self.name):
            return
        if not site.key_stamp(self._data_dir, self.name).exists():
            raise BadInput(
                f"{self.name} has a key that the simulator did not make, so it counts as a real "
                f"box. {_OTHER_NAME}"
            )
        if not load_box(self.path).simulated:
            raise BadInput(
                f"the key of {self.name} has been installed on a board, rotated, revoked or "
                f"copied since its rehearsal began, so it counts as a real box. {_OTHER_NAME}. "
                f"If no board has this name, write simulated = true at the top of {self.path}"
            )
        site.note_own_key(self._data_dir, self.name)

    @contextmanager
    def switched_on(
        self, store: Store | None, jobs: Sequence[str], runs: int, reinstall: bool
    ) -> Iterator[SimulatedBox]:
        with site.flash_of(self._data_dir, self.name) as flash:
            flash.mkdir(mode=0o700, exist_ok=True)
            self._refuse_other_board(store, flash)
            files = Files(str(flash))
            settings = files.read_json(SETTINGS, BoardSettings())
            scenario = scenarios.scenario(*jobs)
            if runs or not settings:  # sync then puts the laboratory's own list in its place
                (flash / CATALOGUE).write_bytes(scenarios.catalogue_of(scenario))
            if reinstall or not settings:
                files.write_json(SETTINGS, settings := self._install(flash))
            if settings["key_id"] not in [x.id for x in self._keyring.history(self.name) if x.live]:
                raise BadInput(f"the host no longer takes the key of {self.name}; give --reinstall")
            scenario["board"], scenario["runs"] = settings["board"], runs
            scenario["seed"], scenario["utc_s"] = secrets.randbelow(1 << 16), int(time.time())
            scenario["settings"] = BoardSettings(balance={}) | settings
            with SimulatedBox(flash, scenario, provision=False) as box:
                box.call("suit_settings")
                yield box

    def _install(self, flash: Path) -> BoardSettings:
        """Do what `gravibox install` does over USB."""
        key_id, key = self._keyring.create(self.name)
        site.note_own_key(self._data_dir, self.name)
        (flash / PROVEN).unlink(missing_ok=True)
        if ca_path := self.settings.ca_path:
            (flash / ca_path.name).write_bytes(ca_path.read_bytes())
        return self.settings.to_board() | {"simulated": True, "key_id": key_id, "key": key.hex()}

    def _refuse_other_board(self, store: Store | None, flash: Path) -> None:
        status = from_state(self.name, store.derived(KIND).get(self.name) if store else None)
        if {status.journal, *status.earlier_journals} - {None, Journal(str(flash), self.name).id}:
            raise BadInput(f"another board has synced as {self.name}. {_OTHER_NAME}")

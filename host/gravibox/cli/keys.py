"""`gravibox keys`. No command here prints a key."""

from contextlib import suppress
from pathlib import Path

import click

from gravibox.cli.options import Location, data_option, json_option, location_options
from gravibox.cli.output import print_json, print_table, tell
from gravibox.common.errors import GraviboxError
from gravibox.records.keys import RETIRING, Keyring
from gravibox.store.restored import unconfirmed


@click.group()
def keys() -> None:
    """List, rotate and revoke the boxes' keys."""


@keys.command("list")
@location_options
@json_option
def list_(where: Location, as_json: bool) -> None:
    """Show every key's name and state."""
    keyring = Keyring(where.data)
    rows = [
        {"box": box, "id": key.id, "state": key.state, "since_utc": key.since_utc}
        for box in keyring.boxes()
        for key in keyring.history(box)
    ]
    if as_json:
        print_json(rows)
    elif not rows:
        click.echo(f"No box has a key in {where.data} yet: see gravibox install.")
    else:
        print_table(["Box", "Key", "State", "Since"], [[*row.values()] for row in rows])
    with suppress(GraviboxError), where.open() as store:  # keys need no store
        for box in keyring.boxes():
            if restore := unconfirmed(store, box):
                tell(
                    f"The keys of {box} are from a backup of {restore.details['backup_utc']}: "
                    "revoke again any that was revoked since, then run gravibox boxes --confirm."
                )


@keys.command()
@click.argument("box")
@data_option
def rotate(box: str, data: Path) -> None:
    """Make a new key, which BOX takes at its next sync."""
    keyring = Keyring(data)
    key_id, _ = keyring.rotate(box)
    if any(key.state == RETIRING for key in keyring.history(box)):
        click.echo(f"{box} takes key {key_id} at its next sync; the old key retires then.")
    else:
        click.echo(f"{box} has no live key to receive {key_id} with: run gravibox install on it.")
    click.echo("Make a backup now: an older one lacks this key.")


@keys.command()
@click.argument("box")
@click.option("--key", "key_id", metavar="ID", help="Revoke only this key.")
@data_option
def revoke(box: str, key_id: str | None, data: Path) -> None:
    """Stop accepting BOX's keys at once. Its old records stay verifiable."""
    keyring = Keyring(data)
    revoked = keyring.revoke(box, key_id)
    click.echo(f"Revoked {', '.join(revoked)}." if revoked else "Already revoked.")
    if not any(key.live for key in keyring.history(box)):
        click.echo(f"{box} keeps its unsent records until gravibox install gives it a new key.")

"""Printing, shared by the commands."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click


def tell(message: str) -> None:
    """On standard error, so that standard output holds only the result."""
    click.echo(message, err=True)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()
) -> None:
    from rich.console import Console

    from gravibox.report.terminal import table

    Console().print(table(headings, rows, numeric))


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar, shown only on a terminal. Yields a function to call with (done, total)."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)

"""The line that NSIPS appends to its `results` file: a row of a LaTeX table."""

from __future__ import annotations

from pathlib import Path

import click

import sipcore
from sipcore.errors import Place, SipError


def check_writable(path: Path) -> None:
    """Fail before a solve rather than after it."""
    existed = path.exists()
    try:
        path.open("a").close()
    except OSError as error:
        message = f"Cannot append to the results file: {error.strerror}."
        raise SipError("io", message, Place(str(path))) from None
    if not existed and not path.is_symlink():
        path.unlink()


def append_line(path: Path, result: sipcore.Result) -> None:
    """The figures are those of the method's own last point, whichever is reported."""
    from sipcore.plugin import Method, find

    figures = {**result.stats, "fx": (result.unpolished or result.last_iterate or result).objective}
    columns = find(Method, str(result.method)).results_columns
    cells = [f"{figures[name]:.10g}" if name in figures else "-" for name in columns]
    try:
        with path.open("a", encoding="utf-8") as file:
            file.write(f"& {' & '.join(cells)} \\\\\n")
    except OSError as error:
        click.echo(f"warning: cannot append to {path}: {error.strerror}", err=True)

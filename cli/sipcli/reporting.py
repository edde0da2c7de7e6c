"""Runs a command so that every way it can end is one message and the right exit code."""

import errno
import json
import logging
import os
import sys
from typing import NoReturn

import click

import sipcore
from sipcore.errors import Place, PluginError, SipError, _naming_flags

NOT_OPTIMAL, BAD_INPUT = 1, 2
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
debug_flag = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show the traceback of any fault."
)


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        click.echo(label + self.format(record), err=True)


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def exit_code(result: "sipcore.Result") -> int:
    return 0 if result.status == "optimal" else NOT_OPTIMAL


def show_iterations() -> None:
    """And what the solve used, but no tracebacks."""
    logging.getLogger("sipcore.trace").setLevel(logging.DEBUG)
    log = logging.getLogger("sipcore")
    log.setLevel(min(log.level, logging.INFO))


@_naming_flags()
def run(command: click.Command, name: str) -> NoReturn:
    # These two flags must take effect even when the rest of the line cannot be parsed.
    as_json, debug = "--json" in sys.argv[1:], "--debug" in sys.argv[1:]
    log, handler = logging.getLogger("sipcore"), _Stderr()
    log.setLevel(logging.DEBUG if debug else logging.WARNING)
    log.addHandler(handler)
    try:
        code = _outcome(command, name, as_json)
    except OSError as error:  # stdout takes nothing more, not even a report of that
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = NOT_OPTIMAL if isinstance(error, BrokenPipeError) else _explain(error, False)
    finally:
        log.removeHandler(handler)
        log.getChild("trace").setLevel(logging.NOTSET)
    sys.exit(code)


def _outcome(command: click.Command, name: str, as_json: bool) -> int:
    try:
        return command.main(prog_name=name, standalone_mode=False) or 0
    except click.ClickException as error:
        if as_json:
            print_json(SipError("option", error.format_message()).to_dict())
        else:
            error.show()
        return BAD_INPUT
    except click.Abort:
        return _fail("limit", "Interrupted.", as_json)
    except BrokenPipeError:
        raise
    except Exception as error:
        logging.getLogger("sipcore").debug("Traceback:", exc_info=True)
        sys.stdout.flush()  # fails again if stdout is at fault, which else would show only at exit
        return _explain(error, as_json)


def _explain(error: Exception, as_json: bool) -> int:
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        place = Place(str(error.filename)) if error.filename else None
        error = SipError("io", f"Cannot write the output: {error.strerror}.", place)
    if not isinstance(error, SipError):
        cause = (
            "" if isinstance(error, PluginError) else f"Internal error, {type(error).__name__}: "
        )
        message = f"{cause}{error}. --debug shows the traceback."
        return _fail("failed", message, as_json)
    if as_json:
        print_json(error.to_dict())
    else:
        click.echo(f"error: {error}", err=True)
    return BAD_INPUT


def _fail(status: str, message: str, as_json: bool) -> int:
    if as_json:
        print_json({"status": status, "message": message})
    else:
        click.echo(message, err=True)
    return NOT_OPTIMAL

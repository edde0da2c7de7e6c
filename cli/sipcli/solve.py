"""`sip solve`."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import sipcore
from sipcli.flags import SolverCommand, seed_in
from sipcli.inherited import with_inherited_options
from sipcli.mending import offering_command
from sipcli.models import model_arguments, read_model
from sipcli.pictures import check_picture, save_figure
from sipcli.points import read_point
from sipcli.progress import progress
from sipcli.reporting import debug_flag, exit_code, json_flag, print_json, show_iterations
from sipcli.results_file import append_line, check_writable


@click.command(cls=SolverCommand)
@model_arguments
@click.option("-m", "--method", metavar="NAME", help="One of those below. [default: exchange]")
@click.option(
    "--results", type=click.Path(path_type=Path), help="Append the NSIPS results line to a file."
)
@click.option("--start", metavar="POINT.json", help="Start from this point.")
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="OUT.png",
    help="Draw the constraints and the convergence history; also .svg, .pdf or .jpg.",
)
@json_flag
@click.option(
    "-v", "--verbose", is_flag=True, help="Log each iteration, and where the time went, on stderr."
)
@debug_flag
def solve(
    file: str,
    data: Sequence[str],
    params: Sequence[str],
    infinite: str | None,
    method: str | None,
    results: Path | None,
    start: str | None,
    plot: Path | None,
    as_json: bool,
    verbose: bool,
    options: dict[str, Any],
) -> int:
    """Solve a model.

    FILE is a model, or the name of one in the library; DATA are its data files. With --method,
    --help shows that method's options. In a flag, - and _ are alike.

    The exit code is 0 for an optimal answer, 1 for any other, and 2 for bad input.
    """
    if verbose:
        show_iterations()
    if results:
        check_writable(results)
    if plot:
        check_picture(plot)
    problem = with_inherited_options(read_model(file, data, params, infinite, seed_in(options)))
    if infinite is None and not problem.p:
        rule = "its name starts with t, or --infinite names it"
        click.echo(f"note: this is a finite program. A variable is infinite if {rule}.", err=True)
    point = None if start is None else read_point(start)
    with progress(), offering_command("sip", as_flags=True):
        result = sipcore.solve(problem, method, start=point, **options)
    if results:
        append_line(results, result)
    code = print_result(problem, result, as_json)
    if plot:
        _draw(plot, result)
    return code


def _draw(path: Path, result: sipcore.Result) -> None:
    """The answer is already printed, so neither a fault nor Ctrl-C may add to stdout."""
    try:
        save_figure(result.plot(), path)
    except (Exception, KeyboardInterrupt) as error:
        logging.getLogger("sipcore").debug("Traceback:", exc_info=True)
        cause = str(error) or type(error).__name__
        click.echo(f"warning: the picture was not drawn: {cause}", err=True)


def print_result(problem: sipcore.Problem, result: sipcore.Result, as_json: bool) -> int:
    """Print the answer and what the model's `display` and `printf` add; give the exit code."""
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(result)
    try:
        if problem.after_solve and (output := problem.after_solve(result)):
            click.echo("\n" + output.rstrip("\n"), err=as_json)
    except sipcore.SipError as error:  # a fault in them must not cost the answer
        click.echo(f"warning: {error}", err=True)
    return exit_code(result)

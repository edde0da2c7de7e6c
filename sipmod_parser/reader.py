"""Reads a model: parse it, run it up to `solve`, instantiate it, and compile what follows."""

import gc
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from sipcore import Problem
from sipcore.errors import Place, SipError
from sipcore.model import ModelBuilder
from sipcore.plugin import ReadRequest
from sipmod_parser.faults import ReadError
from sipmod_parser.model.data import names_in
from sipmod_parser.model.declarations import check_overrides, declare
from sipmod_parser.model.instance import instantiate
from sipmod_parser.script.commands import Command, Compiler, after_solve_refusal, set_options
from sipmod_parser.script.solution import Epilogue, built_in_declarations
from sipmod_parser.script.state import State
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.lexer import Lexer
from sipmod_parser.syntax.parser import parse
from sipmod_parser.syntax.sources import Sources
from sipmod_parser.syntax.tree import Statement

_PASSIVE = (tree.Declaration, tree.Data, tree.Option)


def read(request: ReadRequest) -> Problem:
    sources = Sources()
    with sources.reporting(), _collector_paused():
        return _read(request, sources)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Scanning a growing graph for cycles, in vain, would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read(request: ReadRequest, sources: Sources) -> Problem:
    lexer = Lexer(sources)
    model = _flattened(parse(lexer.tokens(request.path, "model"), sources))
    if not model:
        message = "The file holds no model. Declare variables, an objective and constraints."
        raise SipError("model", message, Place(str(request.path)))
    data = [node for path in request.data for node in parse(lexer.tokens(path, "data"), sources)]
    run = _Run(request)
    statements = run.merged(model, _take_closing_data(model) + _flattened(data))
    solve_at = run.until_solve(statements)
    builder = ModelBuilder(request.path.stem, request.infinite)
    instantiate(run.state.symbols, run.state.objective, builder, sources)
    commands = run.after_solve(statements, sources, solve_at)
    check_overrides(run.state.symbols, request)
    option_string = run.state.options.get("nsips_options")
    if not commands and not run.state.printed:
        return builder.build(option_string)
    epilogue = Epilogue(run.state, commands, sources, solve_at)
    epilogue.problem = builder.build(option_string, epilogue)
    return epilogue.problem


def _flattened(statements: list[Statement]) -> list[Statement]:
    """Without the blocks that included files and stray semicolons make."""
    flat: list[Statement] = []
    pending = statements[::-1]
    while pending:
        node = pending.pop()
        if isinstance(node, tree.Block):
            pending.extend(reversed(node.statements))
        else:
            flat.append(node)
    return flat


def _take_closing_data(model: list[Statement]) -> list[Statement]:
    """Remove a data section that ends the file after `solve`, which is where MathProg puts it."""
    closing = []
    if any(_is(node, "solve") for node in model):
        while isinstance(model[-1], tree.Data):
            closing.append(model.pop())
    return closing[::-1]


def _is(node: Statement, verb: str) -> bool:
    return isinstance(node, tree.Directive) and node.verb == verb


class _Run:
    def __init__(self, request: ReadRequest) -> None:
        self._request = request
        self.state = State(request.seed)

    def merged(self, model: list[Statement], data: list[Statement]) -> Iterator[Statement]:
        """The model, with its data files read as early as a command of the model may need them."""
        waiting = deque(data)
        for node in model:
            if waiting and not isinstance(node, _PASSIVE):
                while waiting and (_is(node, "solve") or self._can_take(waiting[0])):
                    yield waiting.popleft()
            yield node
        yield from waiting

    def _can_take(self, node: Statement) -> bool:
        entities = self.state.symbols.entities
        return isinstance(node, tree.Data) and all(name in entities for name in names_in(node))

    def until_solve(self, statements: Iterator[Statement]) -> int:
        """Run the statements up to `solve`, and return its offset."""
        checks: list[Command] = []  # they hold for the data, which may come later
        solve_at = 0
        for node in statements:
            if isinstance(node, tree.Declaration):
                declare(node, self.state.symbols, self._request)
            elif isinstance(node, tree.Option):
                set_options(node, self.state.options)
            elif _is(node, "solve"):
                solve_at = node.at
                break
            elif _is(node, "reset"):
                self._reset(node.at)
            elif isinstance(node, tree.Check):
                checks.append(Compiler(self.state, is_solved=False).command(node))
            else:
                Compiler(self.state, is_solved=False).command(node)({})
        for check in checks:
            check({})
        return solve_at

    def _reset(self, at: int) -> None:
        if self.state.symbols.entities:
            message = "'reset' would discard the model above. A file holds one problem."
            raise ReadError(message, at, "unsupported")

    def after_solve(
        self, statements: Iterator[Statement], sources: Sources, solve_at: int
    ) -> list[Command]:
        symbols, commands = self.state.symbols, []
        for built_in in built_in_declarations(sources, solve_at):
            if built_in.head.name not in symbols.entities:
                declare(built_in, symbols, self._request)
        for node in statements:
            if not isinstance(node, tree.Declaration):
                commands.append(Compiler(self.state, is_solved=True).command(node))
            elif node.kind in ("param", "set", "function") or _is_abbreviation(node):
                declare(node, symbols, self._request)
            else:
                raise after_solve_refusal(f"The declaration of '{node.head.name}'", node.at)
        return commands


def _is_abbreviation(node: tree.Declaration) -> bool:
    return node.kind == "var" and [item.key for item in node.attributes] == ["="]

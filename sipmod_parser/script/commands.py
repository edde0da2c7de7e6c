"""Compiles a command, and the loops and branches around it, into a function that runs it."""

import os
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from sipmod_parser.compiling import scalars, sets
from sipmod_parser.evaluation.scope import Scope, new_scope
from sipmod_parser.evaluation.values import Env, spelt_key
from sipmod_parser.faults import ReadError
from sipmod_parser.model.data import read_data
from sipmod_parser.script import changes
from sipmod_parser.script.output import output
from sipmod_parser.script.state import State
from sipmod_parser.syntax import tree, words


class _Jump(NamedTuple):
    """A `break` or `continue` on its way out to the loop at this depth."""

    depth: int
    is_break: bool


Command: TypeAlias = Callable[[Env], _Jump | None]


class Compiler:
    """Names are checked here, before anything runs. Once `is_solved`, the model is closed."""

    def __init__(self, state: State, is_solved: bool) -> None:
        self._state = state
        self._is_solved = is_solved
        self._loops: list[str | None] = []

    def command(self, node: tree.Statement) -> Command:
        return self._compiled(node, new_scope(self._state.symbols, "current"))

    def _compiled(self, node: tree.Statement, scope: Scope) -> Command:
        scope.usage.descend(node.at)
        command = self._control(node, scope) or self._simple(node, scope)
        scope.usage.depth -= 1
        return command

    def _control(self, node: tree.Statement, scope: Scope) -> Command | None:
        if isinstance(node, tree.Block):
            steps = [self._compiled(step, scope) for step in node.statements]
            return lambda env: next(filter(None, (step(env) for step in steps)), None)
        if isinstance(node, tree.Branch):
            cases = [
                (scalars.scalar(test, scope), self._compiled(then, scope))
                for test, then in node.cases
            ]
            otherwise = self._compiled(node.otherwise or tree.Block(node.at, []), scope)
            return lambda env: next((then for test, then in cases if test(env)), otherwise)(env)
        if isinstance(node, tree.Loop):
            return self._loop(node, scope)
        if isinstance(node, tree.Directive) and node.verb in ("break", "continue"):
            jump = self._jump(node)
            return lambda env: jump
        return None

    def _simple(self, node: tree.Statement, scope: Scope) -> Command:
        state = self._state
        if isinstance(node, tree.Output):
            return output(node, scope, state)
        if isinstance(node, tree.Check):
            return _check(node, scope)
        if isinstance(node, tree.Option):
            return lambda env: set_options(node, state.options)
        if isinstance(node, tree.Change):
            if node.verb != "let":
                self._refuse_if_solved(node.verb, node.at)
            return changes.change(node, scope, state)
        if isinstance(node, tree.Data):
            self._refuse_if_solved("data", node.at)
            return lambda env: read_data(node, state.symbols)
        if isinstance(node, tree.Directive) and node.verb.endswith("data"):
            self._refuse_if_solved(node.verb, node.at)
            return changes.reset_data(node, scope)
        if isinstance(node, tree.Directive):
            message = (
                f"This '{node.verb}' is refused: a file holds one problem, which is solved once, "
                "outside any loop or 'if'. To solve several, call sipcore from Python."
            )
            raise ReadError(message, node.at, "unsupported")
        raise ReadError("A declaration cannot be inside a loop or an 'if'. Move it out.", node.at)

    def _refuse_if_solved(self, verb: str, at: int) -> None:
        if self._is_solved:
            raise after_solve_refusal(f"'{verb}'", at)

    def _jump(self, node: tree.Directive) -> _Jump:
        label = node.names[0].name if node.names else None
        for depth in reversed(range(len(self._loops))):
            if label in (None, self._loops[depth]):
                return _Jump(depth, node.verb == "break")
        loop = f"a loop named '{label}'" if label else "a loop"
        raise ReadError(f"This '{node.verb}' is not inside {loop}.", node.at)

    def _loop(self, node: tree.Loop, scope: Scope) -> Command:
        over, inner = sets.domain(node.indexing, scope)
        before = scalars.scalar(node.before or tree.Constant(node.at, 1.0), scope)
        after = scalars.scalar(node.after or tree.Constant(node.at, 1.0), scope)
        depth = len(self._loops)
        self._loops.append(node.label)
        body = self._compiled(node.body, inner)
        self._loops.pop()
        passes = self._state.passes
        slots = [slot for axis in over.axes for slot in axis.slots]

        def each_member(env: Env) -> Iterator[None]:
            rows = []  # listed first, since the body may change the set
            for _ in over.keys(env):
                rows.append({slot: env[slot] for slot in slots})
                passes.require(len(rows), node.at)
            for row in passes.paced(rows, node.at, each=1):
                env.update(row)
                yield

        def for_ever() -> Iterator[None]:
            while True:
                passes.spend(1, node.at)
                yield

        def run(env: Env) -> _Jump | None:
            for _ in each_member(env) if node.indexing else for_ever():
                if not before(env):
                    break
                jump = body(env)
                if jump and jump.depth < depth:
                    return jump
                if (jump and jump.is_break) or not after(env):
                    break
            return None

        return run


def after_solve_refusal(what: str, at: int) -> ReadError:
    message = (
        f"{what} after 'solve' is refused, since the model is solved only once and would not "
        "see it. Move it before 'solve'."
    )
    return ReadError(message, at, "unsupported")


def _check(node: tree.Check, scope: Scope) -> Command:
    over, inner = sets.domain(node.indexing, scope)
    holds = scalars.scalar(node.condition, inner)

    def run(env: Env) -> None:
        for key in over.keys(env):
            if not holds(env):
                where = f" for {spelt_key(key)}" if key else ""
                raise ReadError(f"This check fails{where}. Correct the data.", node.at)

    return run


def set_options(node: tree.Option, options: dict[str, str]) -> None:
    for name, pieces in node.settings:
        if pieces:
            options[name] = " ".join(_option_piece(piece, options) for piece in pieces).strip()


def _option_piece(piece: str, options: dict[str, str]) -> str:
    if piece[0] in words.QUOTES:
        return words.unquoted(piece).strip()
    if piece == "$nsips_options":
        return options.get("nsips_options", os.environ.get("nsips_options", ""))  # noqa: SIM112
    return options.get(piece[1:], "") if piece[0] == "$" else piece

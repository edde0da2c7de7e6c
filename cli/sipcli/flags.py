"""Flags and help made from the options that plugins declare."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from sipcore.errors import suggest

if TYPE_CHECKING:
    from sipcore.plugin import Option

_METAVARS = {int: "N", float: "X", str: "NAME", tuple: "X,..."}
_PREFIX = "option_"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


class VerdictCommand(click.Command):
    """Takes the verdict's options as flags. The callback gets those given as the dict `options`.

    Values pass through as text, for sipcore to check.
    """

    _sections: Sequence[tuple[str, Sequence[Option]]] = ()

    def _shown_sections(self, args: Sequence[str]) -> Iterator[tuple[str, Sequence[Option]]]:
        from sipcore.plugin import describe
        from sipcore.solving import VerdictOptions

        yield "Options of the verdict", describe(VerdictOptions)

    def _hidden_options(self) -> Iterator[Option]:
        yield from ()

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: Any,
    ) -> click.Context:
        self._sections = list(self._shown_sections(args))
        own = [param for param in self.params if not str(param.name).startswith(_PREFIX)]
        taken = {"--help", *(spelling for param in own for spelling in param.opts)}
        chosen = [entry for _, entries in self._sections for entry in entries]
        declared = {entry.name: entry for entry in (*self._hidden_options(), *chosen)}
        # A name may be both a general switch and a plugin's number, as `scale` is.
        numbers = {e.name: e for e in (*self._hidden_options(), *chosen) if e.type is not bool}
        shared = {e.name for e in chosen if e.type is bool and e.name in numbers}
        declared.update((name, numbers[name]) for name in shared)
        args = _with_switches_spelt_out(args, shared)
        self.params = own + [_flag(e) for e in declared.values() if f"--{e.name}" not in taken]
        try:
            return super().make_context(info_name, args, parent, **extra)
        except click.NoSuchOption as error:
            known = [word for param in self.params for word in (*param.opts, *param.secondary_opts)]
            message = f"There is no option {error.option_name}.{suggest(error.option_name, known)}"
            raise click.UsageError(message, error.ctx) from None

    def invoke(self, ctx: click.Context) -> Any:
        flags = {key: ctx.params.pop(key) for key in list(ctx.params) if key.startswith(_PREFIX)}
        given = {key.removeprefix(_PREFIX): v for key, v in flags.items() if v is not None}
        ctx.params["options"] = given
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_options(ctx, formatter)
        for title, entries in self._sections:
            if entries:
                with formatter.section(title):
                    formatter.write_dl([_help_row(entry) for entry in entries])


class SolverCommand(VerdictCommand):
    """Shows the chosen method's options. It takes all, as an option string may yet choose."""

    def _shown_sections(self, args: Sequence[str]) -> Iterator[tuple[str, Sequence[Option]]]:
        from sipcore.plugin import Method, QuadratureRule, available, describe, find
        from sipcore.solving import DEFAULT_METHOD, GeneralOptions, QuadratureChoice

        yield "Options of every method", describe(GeneralOptions)
        name = _peek(args, "--method", "-m")
        method = find(Method, name) if name else available(Method).get(DEFAULT_METHOD)
        if method is None:
            return
        choice = describe(QuadratureChoice) if method.uses_quadrature else ()
        yield f"Options of the method {method.name}", (*describe(method.options), *choice)
        for rule in available(QuadratureRule).values() if choice else ():
            yield f"Options of --pf_int {rule.name}", describe(rule.options)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from sipcore.plugin import Method, available

        if methods := available(Method).values():
            with formatter.section("Methods"):
                formatter.write_dl([(method.name, method.summary) for method in methods])

    def _hidden_options(self) -> Iterator[Option]:
        from sipcore.plugin import Method, QuadratureRule, available, describe
        from sipcore.solving import QuadratureChoice

        yield from describe(QuadratureChoice)
        for method in available(Method).values():
            yield from describe(method.options)
        for rule in available(QuadratureRule).values():
            yield from describe(rule.options)


def _peek(args: Sequence[str], *spellings: str) -> str | None:
    """The last value given to a flag, before the line can be parsed."""
    found = None
    for word, following in zip(args, [*args[1:], None], strict=False):
        flag, equals, value = word.partition("=")
        if flag in spellings:
            found = value if equals else following
    return found


def _with_switches_spelt_out(args: Sequence[str], names: Collection[str]) -> list[str]:
    """`--name` becomes `--name=true` unless a number follows, and `--no-name` `--name=false`."""
    spelt = []
    for word, following in zip(args, [*args[1:], ""], strict=False):
        if word.startswith("--no-") and word[5:] in names:
            word = f"--{word[5:]}=false"
        elif word.startswith("--") and word[2:] in names and not _NUMBER.fullmatch(following):
            word = f"{word}=true"
        spelt.append(word)
    return spelt


def _flag(entry: Option) -> click.Option:
    names = dict.fromkeys([entry.name, entry.name.replace("_", "-")])
    spellings = [f"--{name}/--no-{name}" if entry.type is bool else f"--{name}" for name in names]
    return click.Option([*spellings, _PREFIX + entry.name], default=None, hidden=True)


def _help_row(entry: Option) -> tuple[str, str]:
    if entry.type is bool:
        default = "on" if entry.default else "off"
        return f"--{entry.name} / --no-{entry.name}", f"{entry.help} [default: {default}]"
    value = "|".join(map(str, entry.choices)) or _METAVARS[entry.type]
    limits = f"; {entry.allowed}" if entry.limits else ""
    return f"--{entry.name} {value}", f"{entry.help} [default: {entry.shown_default}{limits}]"


def seed_in(options: dict[str, Any]) -> int:
    """The seed among the options given, which reading a model needs first."""
    from sipcore.plugin import describe
    from sipcore.solving import VerdictOptions

    seed = next(entry for entry in describe(VerdictOptions) if entry.name == "seed")
    return int(seed.parse(options.get("seed", seed.default)))

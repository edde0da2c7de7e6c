"""The options of one solve, checked and sorted to their owners."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from sipcore.errors import SipError, suggest
from sipcore.plugin import Method, NlpBackend, QuadratureRule, available, describe, find, option
from sipcore.plugin.options import instantiate
from sipcore.solving.option_strings import parse_option_string

if TYPE_CHECKING:
    from sipcore._arrays import Array
    from sipcore.model.problem import Problem
    from sipcore.plugin.context import Iteration, Local

_log = logging.getLogger("sipcore")

DEFAULT_METHOD = "exchange"
# What an old option string meant if it named no method, or no rule beside a rule's options.
_NSIPS_METHOD, _NSIPS_RULE = "penalty", "trapezoid"
# General options whose names a plugin may use too, as NSIPS does `scale`. A number is the plugin's.
SHARED_NAMES = ("scale", "strict")


@dataclass(frozen=True)
class VerdictOptions:
    """The options of judging a point."""

    feastol: float = option(1e-8, "Largest violation that counts as feasible.", above=0, below=1)
    opttol: float = option(1e-6, "Largest KKT error that counts as optimal.", above=0, below=1)
    prove: bool = option(
        True, "Prove feasibility, and a bound if the problem is convex, in intervals."
    )
    prove_boxes: int = option(
        100_000,
        "Most boxes for one constraint's proof; a dear one counts as several.",
        minimum=1,
    )
    time_limit: float | None = option(
        None, "Stop after this many seconds.", minimum=0, default_text="none"
    )
    seed: int = option(0, "Seed of everything random.", minimum=0, maximum=2**32 - 1)
    _: KW_ONLY
    strict: bool = option(
        False, "Step inside every inequality, and prove a violation of at most 0."
    )
    prove_time: float | None = option(
        None, "Most seconds for the proofs of a solve.", minimum=0, default_text="none"
    )


@dataclass(frozen=True)
class GeneralOptions(VerdictOptions):
    """The options that every method takes."""

    nlp: str | None = option(
        None, "NLP backend for the finite subproblems.", default_text="chosen by structure"
    )
    polish: bool = option(True, "Refine a converged point that is not yet optimal.")
    multistart: int = option(1, "Number of starts; all but the first are random.", minimum=1)
    scale: bool = option(
        False, "Hand the method the problem in units that make everything about 1."
    )


@dataclass(frozen=True)
class QuadratureChoice:
    """The option that every method that integrates takes."""

    pf_int: str = option("graded", "Quadrature rule; `sip plugins` lists them.")


@dataclass(frozen=True)
class Settings:
    general: GeneralOptions
    method: Method
    method_options: Any
    rule: QuadratureRule | None = None
    rule_options: Any = None
    callback: Callable[[Iteration], object] | None = None
    history: list[Iteration] = field(default_factory=list)  # of all runs of the solve
    is_inner: bool = False  # a solve within a method, which shows nothing of itself
    local_solver: Callable[..., Local] | None = None  # handed in, as it runs a method in its turn

    @classmethod
    def parse(
        cls,
        choice: str | Method | None,
        explicit: Mapping[str, Any],
        option_string: str | None = None,
    ) -> Settings:
        """`explicit` options override those of the string, which may hold other methods' too."""
        inherited = parse_option_string(option_string or "")
        is_named = bool(choice) or "method" in inherited
        inherited_method = inherited.pop("method", DEFAULT_METHOD)
        method = choice if isinstance(choice, Method) else find(Method, choice or inherited_method)
        given = {**inherited, **explicit}
        rule = chosen_rule(method, given)
        given, switches = _without_switches(given, method, rule)
        known = option_names(method, rule)
        if twice := [name for name in known if known.count(name) > 1]:
            message = f"The method '{method.name}' has an option '{twice[0]}', whose name is taken."
            raise SipError("option", f"{message} Its author must rename it.")
        ignored = {
            name: why_not_an_option(name, method, rule) for name in given if name not in known
        }
        for name, reason in ignored.items():
            others = list(owners(name))
            # NSIPS takes every integration option whichever rule is chosen.
            is_a_rules = rule and any(owner.startswith("quadrature") for owner in others)
            if not others or (name in explicit and not is_a_rules):
                source = "" if name in explicit else f" The options were: '{option_string}'."
                raise SipError("option", reason + source)
        if ignored:
            _warn(list(ignored.values()), _lacking(ignored, given, method, is_named))
        general = instantiate(
            GeneralOptions,
            {**{k: v for k, v in given.items() if k not in SHARED_NAMES}, **switches},
        )
        if general.nlp is not None:
            find(NlpBackend, general.nlp)
        rule_options = instantiate(rule.options, given) if rule else None
        return cls(general, method, instantiate(method.options, given), rule, rule_options)

    @property
    def polisher(self) -> Method:
        return self.method if self.method.polishes else find(Method, DEFAULT_METHOD)

    def backend(self, linear: bool) -> NlpBackend:
        able = [
            b
            for b in available(NlpBackend).values()
            if b.create and (linear or b.solves == "generic")
        ]
        if self.general.nlp is None or not find(NlpBackend, self.general.nlp).create:
            # With none installed, `find` says how to get the usual one.
            return max(able, key=lambda b: b.priority) if able else find(NlpBackend, "slsqp")
        chosen = find(NlpBackend, self.general.nlp)
        if chosen not in able:
            message = (
                f"The backend '{chosen.name}' solves linear problems only, and this one is not. "
                f"Leave out --nlp, or choose from: {', '.join(b.name for b in able) or 'none'}."
            )
            raise SipError("option", message)
        return chosen

    def branching_backend(self, linear: bool) -> NlpBackend:
        backends = available(NlpBackend).values()
        able = [b for b in backends if b.branch and (linear or b.branches == "generic")]
        if not able:
            message = 'This needs SCIP. In the checkout of sipcore, run: pip install ".[global]"'
            raise SipError("option", message)
        return max(able, key=lambda backend: (backend.name == self.general.nlp, backend.priority))

    def solved_locally(
        self, problem: Problem, x: Array, points: Sequence[Array] | None, deadline: float
    ) -> Local:
        assert self.local_solver
        return self.local_solver(self, problem, x, points, deadline)

    def central_backend(self) -> NlpBackend | None:
        able = [
            backend
            for backend in available(NlpBackend).values()
            if backend.central and self.general.nlp in (None, backend.name)
        ]
        return max(able, key=lambda backend: backend.priority, default=None)


def _without_switches(
    given: Mapping[str, Any], method: Method, rule: QuadratureRule | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The other options, and those of `SHARED_NAMES` that are meant as general ones."""
    classes = [method.options, *([rule.options] if rule else [])]
    own = {entry.name: entry.type for options_class in classes for entry in describe(options_class)}
    others, switches = dict(given), {}
    for name in given.keys() & SHARED_NAMES:
        value = given[name]
        is_truth = str(value).lower() in ("true", "false", "yes", "no")
        if name in own:
            if is_truth and own[name] in (int, float):
                switches[name] = value
                if isinstance(value, str):  # to the method, True has always been 1
                    del others[name]
        elif is_truth or not any(owners(name)):
            switches[name] = others.pop(name)
    return others, switches


def _warn(reasons: Sequence[str], lacking: Mapping[str, str]) -> None:
    """A command knows its own line, and puts that in place of the warning's last argument."""
    for reason in reasons[:-1] if lacking else reasons:
        _log.warning("%s It is ignored.", reason)
    if lacking:
        advice = "add " + " ".join(f"{name}={value}" for name, value in lacking.items())
        message = "%s It is ignored.\nFor what these options ask, %s"
        _log.warning(message, reasons[-1], advice, extra={"lacking": lacking})


def _lacking(
    ignored: Collection[str], given: Collection[str], method: Method, is_named: bool
) -> dict[str, str]:
    """The `method` and `pf_int`, if left open, under which the ignored options would count."""
    lacking = {}
    rules = {
        rule.name: {entry.name for entry in describe(rule.options)}
        for rule in available(QuadratureRule).values()
    }
    integration = {"pf_int"}.union(*rules.values())
    if not is_named:
        methods = {
            other.name: {
                *option_names(other, None),
                *(integration if other.uses_quadrature else ()),
            }
            for other in available(Method).values()
        }
        if meant := _taker(set(ignored), methods, _NSIPS_METHOD):
            lacking["method"], method = meant, find(Method, meant)
    if method.uses_quadrature and "pf_int" not in given:
        wanted = integration.intersection(given)
        is_served = wanted <= rules.get(QuadratureChoice().pf_int, set())
        if not is_served and (meant := _taker(wanted, rules, _NSIPS_RULE)):
            lacking["pf_int"] = meant
    return lacking


def _taker(names: set[str], takes: Mapping[str, set[str]], usual: str) -> str | None:
    """Who takes all these options, by preference the usual one; else that one if it takes any."""
    able = [owner for owner, own in takes.items() if names <= own]
    if able and usual not in able:
        return able[0]
    return usual if names & takes.get(usual, set()) else None


def chosen_rule(method: Method, given: Mapping[str, Any]) -> QuadratureRule | None:
    if not method.uses_quadrature:
        return None
    return find(QuadratureRule, instantiate(QuadratureChoice, given).pf_int)


def option_names(method: Method, rule: QuadratureRule | None) -> list[str]:
    classes = [GeneralOptions, method.options, *([QuadratureChoice, rule.options] if rule else [])]
    names = [entry.name for options_class in classes for entry in describe(options_class)]
    for switch in SHARED_NAMES:
        names.remove(switch)
    return names


def owners(name: str) -> Iterator[str]:
    """The installed methods and rules that take this option."""
    for method in available(Method).values():
        if name in option_names(method, None) or (name == "pf_int" and method.uses_quadrature):
            yield f"method {method.name}"
    for rule in available(QuadratureRule).values():
        if any(entry.name == name for entry in describe(rule.options)):
            yield f"quadrature rule {rule.name}"


def why_not_an_option(name: str, method: Method, rule: QuadratureRule | None) -> str:
    if others := list(owners(name)):
        chosen = f"method {method.name}" + (f" with the rule {rule.name}" if rule else "")
        return f"Option {name} does not apply to {chosen}. It belongs to: {', '.join(others)}."
    everyones = [e.name for other in available(Method).values() for e in describe(other.options)]
    hint = suggest(name, ["method", *SHARED_NAMES, *option_names(method, rule)]) or suggest(
        name, everyones
    )
    return f"There is no option '{name}'.{hint}"

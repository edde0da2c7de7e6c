"""Turns each declaration into an entity."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from sipcore.errors import Place, SipError, suggest
from sipcore.graph import Term
from sipcore.plugin import ModelFunction, ReadRequest
from sipmod_parser import limits
from sipmod_parser.compiling import formulas, scalars, sets
from sipmod_parser.evaluation.arithmetic import erf
from sipmod_parser.evaluation.entities import (
    Constraint,
    DefinedVariable,
    Entity,
    Formula,
    Function,
    Objective,
    Parameter,
    Set,
    Variable,
)
from sipmod_parser.evaluation.scope import Scope, Symbols, new_scope
from sipmod_parser.evaluation.values import Env, Evaluator, Interval
from sipmod_parser.faults import ReadError
from sipmod_parser.model import overrides, restrictions
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Attribute, Declaration

_VALUE_KEYS = (":=", "=", "default")
_ATTRIBUTES = {
    "param": (*_VALUE_KEYS, *restrictions.OF_PARAMETERS, "symbolic"),
    "set": (*_VALUE_KEYS, "within", "in", "dimen", "ordered", "circular", "by", "by reversed"),
    "var": (*_VALUE_KEYS, "<=", ">=", "in", "integer", "binary"),
}


def declare(node: Declaration, symbols: Symbols, request: ReadRequest) -> None:
    name = node.head.name
    if name in symbols.entities:
        message = f"'{name}' is already declared, as a {symbols.entities[name].noun}. Rename one."
        raise ReadError(message, node.head.at)
    _check_attributes(node)
    domain, scope = sets.domain(node.head.indexing, new_scope(symbols, "refused"))
    if node.kind == "param":
        _parameter(Parameter(node, domain), scope.using("assigned"), request)
    elif node.kind == "set":
        _set(Set(node, domain), scope.using("assigned"))
    elif node.kind == "function":
        _function(Function(node, domain), symbols, request)
    elif node.kind == "constraint":
        _constraint(Constraint(node, domain), scope.using("symbolic"))
    elif node.kind != "var":
        _formula(Objective(node, domain), scope.using("symbolic"))
    elif _attribute(node, ("=",)):
        defined = DefinedVariable(node, domain)
        defined.lower, defined.upper = _bounds(node, scope)
        _formula(defined, scope.using("symbolic"))
    else:
        _variable(Variable(node, domain), scope)


def check_overrides(symbols: Symbols, request: ReadRequest) -> None:
    """Refuse a `--param` that has met no parameter."""
    for name in request.params:
        if not isinstance(symbols.entities.get(name), Parameter):
            known = [
                key for key, entity in symbols.entities.items() if isinstance(entity, Parameter)
            ]
            message = f"--param names '{name}', which is not a parameter of the model."
            raise SipError("option", message + suggest(name, known), Place(str(request.path)))


def _attribute(node: Declaration, keys: Collection[str]) -> Attribute | None:
    for item in node.attributes:
        if item.key in keys:
            return item
    return None


def _check_attributes(node: Declaration) -> None:
    if not node.attributes or node.kind not in _ATTRIBUTES:
        return
    for item in node.attributes:
        if node.kind == "var" and _makes_integer(item) and _attribute(node, ("=",)):
            word = "binary" if item.key == "binary" else "integer"
            raise ReadError(f"A defined variable cannot be '{word}'. Remove it.", item.at)
        if item.key not in _ATTRIBUTES[node.kind]:
            mend = f"Write '{item.key}='." if item.key in ("<", ">") else "Remove it."
            raise ReadError(
                f"A '{node.kind}' cannot be declared with '{item.key}'. {mend}", item.at
            )
    values = [item for item in node.attributes if item.key in _VALUE_KEYS]
    if len(values) > 1 and node.kind != "var":
        raise ReadError(f"'{node.head.name}' is given two values. Keep one.", values[1].at)


def _discrete(node: Declaration, item: Attribute) -> ReadError:
    message = (
        f"'{node.head.name}' ranges over a discrete set, which is not supported. Declare it "
        "'integer' with bounds, or choose among the members with binary variables."
    )
    return ReadError(message, item.at, "unsupported")


def _register(entity: Entity, scope: Scope) -> None:
    scope.symbols.entities[entity.name] = entity


def _parameter(parameter: Parameter, scope: Scope, request: ReadRequest) -> None:
    node = parameter.declaration
    store = parameter.store = scope.symbols.new_store(parameter.name, parameter.domain)
    parameter.is_symbolic = _attribute(node, ("symbolic",)) is not None
    _register(parameter, scope)  # first, since its formula may be recursive
    if parameter.name in request.params:
        overrides.override(parameter, request.params[parameter.name], scope)
    if value := _attribute(node, _VALUE_KEYS):
        store.formula = scalars.scalar(value.value, scope)
        parameter.is_defined = value.key != "default"
    store.finish = restrictions.of_parameter(parameter, scope)
    store.sources = set(scope.usage.stores)
    is_plain = store not in store.sources and not _attribute(node, restrictions.OF_PARAMETERS)
    if value and parameter.is_defined and is_plain and not store.overrides:
        parameter.in_bulk = value.value, scope


def _set(entity: Set, scope: Scope) -> None:
    node = entity.declaration
    store = entity.store = scope.symbols.new_store(entity.name, entity.domain)
    supersets = [
        sets.compiled(item.value, scope) for item in node.attributes if item.key in ("within", "in")
    ]
    stated = _stated_dimension(node) or next((whole.dimension for whole in supersets), 0)
    entity.dimension = stated or 1
    _register(entity, scope)  # first, since its formula may be recursive
    if value := _attribute(node, _VALUE_KEYS):
        store.formula, dimension, _ = sets.compiled(value.value, scope)
        entity.dimension = sets.common_dimension([stated, dimension], value.at) or 1
        entity.is_defined = value.key != "default"
    sets.common_dimension([entity.dimension, *(whole.dimension for whole in supersets)], node.at)
    store.finish = restrictions.of_set(entity, supersets, scope)
    store.sources = set(scope.usage.stores)


def _stated_dimension(node: Declaration) -> int:
    item = _attribute(node, ("dimen",))
    if item is None:
        return 0
    allowed = range(1, limits.SET_DIMENSION + 1)
    if not isinstance(item.value, tree.Constant) or item.value.value not in allowed:
        raise ReadError(f"'dimen' takes a whole number from 1 to {allowed[-1]}.", item.at)
    return int(item.value.value)


def _variable(variable: Variable, scope: Scope) -> None:
    node = variable.declaration
    variable.lower, variable.upper = _bounds(node, scope)
    variable.is_integer = any(map(_makes_integer, node.attributes))
    if _attribute(node, ("binary",)):
        variable.lower.append(lambda env: 0.0)
        variable.upper.append(lambda env: 1.0)
    store = variable.store = scope.symbols.new_store(variable.name, variable.domain)
    start = _attribute(node, (":=",)) or _attribute(node, ("default",))
    store.formula = scalars.number(start.value, scope.using("current")) if start else _no_value
    store.sources = set(scope.usage.stores)
    _register(variable, scope)


def _makes_integer(item: Attribute) -> bool:
    is_whole = isinstance(item.value, tree.Interval) and item.value.is_integer
    return item.key in ("integer", "binary") or (item.key == "in" and is_whole)


def _no_value(env: Env) -> None:
    return None


def _bounds(node: Declaration, scope: Scope) -> tuple[list[Evaluator], list[Evaluator]]:
    lower: list[Evaluator] = []
    upper: list[Evaluator] = []
    for item in node.attributes:
        if item.key in (">=", "<="):
            (lower if item.key == ">=" else upper).append(_bound(item, scope))
        elif item.key == "in":
            lower.append(_interval_end(node, item, scope, is_upper=False))
            upper.append(_interval_end(node, item, scope, is_upper=True))
    return lower, upper


def _bound(item: Attribute, scope: Scope) -> Evaluator:
    value = scalars.number(item.value, scope)

    def evaluate(env: Env) -> Any:
        if math.isnan(bound := value(env)):
            raise ReadError("This bound is not a number. Look for Infinity - Infinity.", item.at)
        return bound

    return evaluate


def _interval_end(node: Declaration, item: Attribute, scope: Scope, is_upper: bool) -> Evaluator:
    members = sets.of_dimension(1, item.value, scope)
    is_integer = any(map(_makes_integer, node.attributes))

    def evaluate(env: Env) -> float:
        interval = members(env)
        if not isinstance(interval, Interval) or (interval.is_integer and not is_integer):
            raise _discrete(node, item)
        end = interval.upper if is_upper else interval.lower
        if interval.brackets[is_upper] in "[]" or not math.isfinite(end):
            return end
        if not is_integer:
            message = "A continuous variable's interval is closed, and written [lower, upper]."
            raise ReadError(message, item.at)
        return math.ceil(end) - 1.0 if is_upper else math.floor(end) + 1.0

    return evaluate


def _formula(formula: Formula, scope: Scope) -> None:
    formula.symbolic = scope.symbols.new_store(formula.name, formula.domain)
    formula.variables = set()
    if formula.domain.dimension:
        _register(formula, scope)  # first, since one member may be defined by others
    formula.symbolic.formula = scalars.number(formulas.body_of(formula.declaration), scope)
    formula.variables = set(scope.usage.variables)
    _register(formula, scope)


def _constraint(constraint: Constraint, scope: Scope) -> None:
    body = formulas.body_of(constraint.declaration)
    constraint.condition = formulas.condition_of(body, scope)
    constraint.sides = formulas.constraint_sides(body, scope)
    constraint.variables = set(scope.usage.variables)
    store = constraint.store = scope.symbols.new_store(constraint.name, constraint.domain)
    dual = _attribute(constraint.declaration, (":=",))
    store.formula = scalars.number(dual.value, scope.using("current")) if dual else lambda env: 0.0
    store.sources = set(scope.usage.stores)
    _register(constraint, scope)


def _error_function(arguments: Sequence[Term]) -> Term:
    if len(arguments) != 1:
        raise ValueError(f"it takes one, not {len(arguments)}.")
    return erf(arguments[0])


_ERF = ModelFunction(name="gsl_sf_erf", summary="The error function", expand=_error_function)


def _function(function: Function, symbols: Symbols, request: ReadRequest) -> None:
    offered = {_ERF.name: _ERF, **request.functions}
    if function.name not in offered:
        message = (
            f"The external function '{function.name}' is not available. Those installed are "
            f"{', '.join(sorted(offered))}; a plugin can add others."
        )
        raise ReadError(message + suggest(function.name, offered), function.at, "unsupported")
    function.plugin = offered[function.name]
    symbols.entities[function.name] = function

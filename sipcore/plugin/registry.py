"""Finds the installed plugins through the entry-point group `sipcore`."""

from __future__ import annotations

import difflib
import importlib.util
import logging
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple, TypeVar

import pluggy

from sipcore.errors import SipError, suggest
from sipcore.plugin import hooks
from sipcore.plugin.declarations import ModelFunction, NlpBackend, QuadratureRule, Reader
from sipcore.plugin.method import Method
from sipcore.plugin.options import describe

_log = logging.getLogger("sipcore")
_A_TYPO = 0.9  # the likeness of two names
_Declaration = TypeVar("_Declaration", Method, NlpBackend, QuadratureRule, Reader, ModelFunction)
_UNSTATED_API = 1


class _OtherApiError(Exception):
    """A plugin is written for another version of the hooks."""


class _Kind(NamedTuple):
    label: str
    hook: str
    folder_prefix: str


_KINDS: dict[type, _Kind] = {
    Method: _Kind("method", "sipcore_methods", ""),
    NlpBackend: _Kind("NLP backend", "sipcore_nlp_backends", "nlp_"),
    QuadratureRule: _Kind("quadrature rule", "sipcore_quadrature_rules", "quad_"),
    Reader: _Kind("reader", "sipcore_readers", "reader_"),
    ModelFunction: _Kind("model function", "sipcore_model_functions", ""),
}


class Installed(NamedTuple):
    """One contribution, with the entry point and the distribution that it came from."""

    kind: str
    declaration: Any
    plugin: str
    distribution: str
    version: str

    @property
    def origin(self) -> str:
        return f"'{self.plugin}' of {self.distribution} {self.version}"


def installed() -> list[Installed]:
    """Everything that the installed plugins contribute, by kind and name."""
    return [entry for table in _tables().values() for entry in table.values()]


def available(kind: type[_Declaration]) -> dict[str, _Declaration]:
    """The installed declarations of one kind, by name."""
    return {name: entry.declaration for name, entry in _tables()[kind].items()}


def find(kind: type[_Declaration], name: str) -> _Declaration:
    """The declaration of that name, or an error that says what to install."""
    known = available(kind)
    if name in known:
        return known[name]
    listed = ", ".join(known) or "none"
    message = f"No {_KINDS[kind].label} '{name}' is installed (installed: {listed})."
    raise SipError("option", message + _advice(kind, name))


def _advice(kind: type, name: str) -> str:
    prefix, known = _KINDS[kind].folder_prefix, _tables()[kind]
    bare = name.removeprefix(prefix)
    for other, tables in _tables().items():
        if other is not kind and (own := name.lower()) in tables:
            flag = {Method: "method", NlpBackend: "nlp", QuadratureRule: "pf_int"}.get(other)
            advice = f" Choose it with --{flag} {own}." * bool(flag)
            return f" '{name}' is another kind of plugin: {tables[own].kind}.{advice}"
    if difflib.get_close_matches(bare.lower(), known, cutoff=_A_TYPO):
        return suggest(bare, known)
    return suggest(bare, known) + (
        f" If it is a plugin that you lack, install sipcore-{(prefix + bare).replace('_', '-')}"
        f" from a source checkout: pip install ./plugins/{prefix}{bare}"
    )


@cache
def _tables() -> dict[type, dict[str, Installed]]:
    return collect(metadata.entry_points(group=hooks.PROJECT))


def collect(entry_points: Iterable[metadata.EntryPoint]) -> dict[type, dict[str, Installed]]:
    tables: dict[type, dict[str, Installed]] = {kind: {} for kind in _KINDS}
    # A standard plugin installed on its own as well as in the bundle is one plugin, not two.
    bundled_first = sorted(entry_points, key=lambda point: _distribution(point) != hooks.PROJECT)
    for point in {point.value: point for point in bundled_first}.values():
        distribution, version = _distribution(point), point.dist.version if point.dist else ""
        try:
            contributions = _contributions(point)
        except Exception as error:
            is_worded = isinstance(error, _OtherApiError)
            reason = error if is_worded else f"{type(error).__name__}: {error}"
            if distribution == hooks.PROJECT and isinstance(error, ModuleNotFoundError):
                # Uninstalling a separate copy of a bundled plugin removes the bundle's files too.
                reason = f"{reason}. Install sipcore again to restore it."
            _log.warning("Skipping the plugin '%s' of %s: %s", point.name, distribution, reason)
            continue
        for kind, declaration in contributions:
            entry = Installed(_KINDS[kind].label, declaration, point.name, distribution, version)
            first = tables[kind].setdefault(declaration.name, entry)
            if first is not entry:
                message = (
                    f"Two plugins provide the {entry.kind} '{declaration.name}': "
                    f"{first.origin} and {entry.origin}. Uninstall one of them."
                )
                raise SipError("option", message)
    return {kind: dict(sorted(table.items())) for kind, table in tables.items()}


@cache
def _name_of(distribution: metadata.Distribution) -> str:
    return distribution.name  # parses the whole metadata file, hence the cache


def _distribution(point: metadata.EntryPoint) -> str:
    return _name_of(point.dist) if point.dist else "unknown"


def _load(point: metadata.EntryPoint) -> Any:
    try:
        module = importlib.import_module(point.module)
    except Exception:
        # A plugin for another version may fail on its first import from sipcore.
        _require_our_api(point, _api_in_source(point.module))
        raise
    _require_our_api(point, getattr(module, "sipcore_api", _UNSTATED_API))
    return point.load()


def _api_in_source(module: str) -> int:
    spec = importlib.util.find_spec(module)
    get_source = getattr(spec and spec.loader, "get_source", None)
    source = get_source(module) if get_source else None
    stated = re.search(r"^sipcore_api\b[^=\n]*= *(\d+)", source or "", re.MULTILINE)
    return int(stated[1]) if stated else _UNSTATED_API


def _require_our_api(point: metadata.EntryPoint, stated: object) -> None:
    if stated != hooks.API_VERSION:
        is_newer = isinstance(stated, int) and stated > hooks.API_VERSION
        raise _OtherApiError(
            f"it is written for version {stated!r} of the hook API, and this sipcore has version "
            f"{hooks.API_VERSION}. Upgrade {'sipcore' if is_newer else 'the plugin'}, "
            f"or uninstall {_distribution(point)}."
        )


def _contributions(point: metadata.EntryPoint) -> list[tuple[type, Any]]:
    # A manager to itself, so that a faulty plugin cannot spoil the hook calls of the others.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(_load(point), point.name)
    manager.check_pending()
    found = []
    for kind, (_, hook, _) in _KINDS.items():
        for declarations in getattr(manager.hook, hook)():
            for declaration in declarations:
                if not isinstance(declaration, kind):
                    raise TypeError(f"{hook} must return a list of {kind.__name__}")
                if isinstance(declaration, Method | QuadratureRule):
                    describe(declaration.options)
                found.append((kind, declaration))
    if not any(getattr(manager.hook, kind.hook).get_hookimpls() for kind in _KINDS.values()):
        raise TypeError("it implements no hook; mark its function with @hookimpl")
    return found

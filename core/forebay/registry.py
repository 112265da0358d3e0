"""The hooks that plugins implement, and the components that they register."""

from __future__ import annotations

import functools
import logging
from collections.abc import Container, Iterable, Mapping
from importlib.metadata import entry_points
from typing import Any, TypeVar

import pluggy

from forebay.components.adapter import Adapter, Source
from forebay.components.base import Component, is_kind
from forebay.components.objective import Objective
from forebay.components.optimizer import Optimizer
from forebay.components.water import Formula, Node, Outlet, Policy, Rule, WaterQuality
from forebay.errors import InputError, suggest

hookspec = pluggy.HookspecMarker("forebay")
hookimpl = pluggy.HookimplMarker("forebay")
log = logging.getLogger("forebay")

KINDS: tuple[Any, ...] = (Node, Outlet, Rule, Policy, Formula, WaterQuality, Objective, Optimizer, Source, Adapter)
Kind = TypeVar("Kind", bound=Component)
Plugins = Mapping[str, type[Component]] | Iterable[Any]


class Hooks:
    @hookspec
    def forebay_components(self) -> Mapping[str, type[Component]]:  # type: ignore[empty-body]
        """Components, by the name that a study file gives as `type`."""

    @hookspec(firstresult=True)
    def forebay_expression(self, text: str) -> dict[str, Any] | None:
        """Another program's notation, such as `Name(1, 2)`, as the value or table that a study would give."""


def kind_name(cls: type) -> str:
    """The interface that a component implements, such as Rule."""
    return next(base.__name__ for base in cls.__mro__ if is_kind(base) and issubclass(base, Component))


class Registry:
    """The installed plugins, and any given from Python: modules, or a mapping of names to components."""

    def __init__(self, plugins: Plugins = ()) -> None:
        self.components: dict[str, type[Component]] = {}
        self.providers: dict[str, str] = {}
        self.broken: dict[str, str] = {}
        self._clashes: dict[str, str] = {}
        self._manager = pluggy.PluginManager("forebay")
        self._manager.add_hookspecs(Hooks)
        for entry in _entry_points():
            try:
                self._register(entry.load(), entry.name)
            except (Exception, SystemExit) as error:  # someone else's code, and the study may not need it
                self.broken[entry.name] = f"{type(error).__name__}: {error}"
                log.warning("The plugin '%s' is broken and was left out (%s).", entry.name, self.broken[entry.name])
        if isinstance(plugins, Mapping):
            self._add(plugins, "Python")
        else:
            for plugin in plugins:
                self._register(plugin, getattr(plugin, "__name__", type(plugin).__name__))

    def _register(self, plugin: Any, provider: str) -> None:
        if self._manager.is_registered(plugin):
            return
        self._manager.register(plugin)
        for hook in self._manager.hook.forebay_components.get_hookimpls():
            if hook.plugin is plugin:
                self._add(hook.function(), provider)

    def _add(self, components: Any, provider: str) -> None:
        for name, cls in components.items():
            if not (isinstance(cls, type) and issubclass(cls, Component)):
                raise InputError(f"'{name}' is not a component. Derive it from forebay.Rule or another kind.")
        for name, cls in components.items():
            if self.components.setdefault(name, cls) is not cls:
                self._clashes[name] = (
                    f"Both '{self.providers[name]}' and '{provider}' offer a component named '{name}'. "
                    "Uninstall one, or rename the component."
                )
                log.warning(self._clashes[name])
            self.providers.setdefault(name, provider)

    def of_kind(self, kind: type[Kind]) -> dict[str, type[Kind]]:
        return {name: cls for name, cls in self.components.items() if issubclass(cls, kind)}

    def component(self, name: Any, kind: type[Kind]) -> type[Kind]:
        """The component called `name`, which must be of the given kind."""
        choices = self.of_kind(kind)
        if not isinstance(name, str):
            raise InputError(f"This needs a `type`. Use one of: {', '.join(choices)}.")
        if name in self._clashes:
            raise InputError(self._clashes[name], ("type",))
        if name in choices:
            return choices[name]
        found = f"is of the kind {kind_name(self.components[name])}" if name in self.components else "is unknown"
        broken = "".join(f" It may belong to the broken plugin '{p}' ({why})." for p, why in self.broken.items())
        raise InputError(
            f"The type '{name}' {found}; this place takes one of the kind {kind.__name__}. "
            f"{suggest(name, choices)}{broken}",
            ("type",),
        )

    def keys_of(self, name: Any) -> Container[str]:
        return self.components[name].model_fields if isinstance(name, str) and name in self.components else ()

    def expression(self, text: str) -> dict[str, Any] | None:
        return self._manager.hook.forebay_expression(text=text)


@functools.cache
def _entry_points() -> list[Any]:
    return sorted(entry_points(group="forebay"), key=lambda entry: entry.name)

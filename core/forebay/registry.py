"""The hooks that plugins implement, and the components that they register."""

from __future__ import annotations

import logging
import os
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pluggy

from forebay.components.adapter import Adapter, Source
from forebay.components.base import Component, is_kind
from forebay.components.external import External
from forebay.components.loading import load_plugin
from forebay.components.objective import Objective
from forebay.components.optimizer import Optimizer
from forebay.components.water import Formula, Node, Outlet, Policy, Rule, WaterQuality
from forebay.engine.origin import installed, ships_with_forebay
from forebay.errors import InputError, closest, suggest

hookspec = pluggy.HookspecMarker("forebay")
hookimpl = pluggy.HookimplMarker("forebay")
log = logging.getLogger("forebay")

KINDS: tuple[Any, ...] = (
    Node,
    Outlet,
    Rule,
    Policy,
    Formula,
    WaterQuality,
    Objective,
    Optimizer,
    Source,
    Adapter,
    External,
)
Kind = TypeVar("Kind", bound=Component)
Plugins = Mapping[str, type[Component]] | Iterable[Any]

# The types of the first release. Any other built-in type gives way to a plugin's, which may have had the name first.
_FIRST_NAMES = """
    allocation average_energy bias box buffer_zone channel column csv delft3d drought_buffer energy exceedance excel
    final firm_energy fitted_response fitted_turbine flood_hazard floodgate flow_alteration gate gauge
    generation_target given_outflow guide_curve hargreaves hedged_release inflow junction kge linear lookup margin
    maximum mean minimum moving_mean nse orifice peak_exceedance penman_monteith percentile platypus
    preliminary_balance pump pymoo radial_basis ramping rating_curve reach recovered_inflow reliability reservoir
    resilience response_threshold revenue rmse schedule seasonal_forecast shortfall soil_moisture synthetic_flows
    synthetic_index synthetic_prices table total tracer turbine vulnerability water_benefit weap weir
"""
FIRST_RELEASE = frozenset(_FIRST_NAMES.split())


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
    """The installed plugins, and any given besides: modules and Python files, or a mapping of names to components."""

    def __init__(self, plugins: Plugins = ()) -> None:
        self.components: dict[str, type[Component]] = {}
        self.providers: dict[str, str] = {}
        self.broken: dict[str, str] = {}
        self.shadowed: dict[str, str] = {}  # a note for each built-in type that a plugin's has replaced
        self._yielding: set[str] = set()
        self._clashes: dict[str, str] = {}
        self._manager = pluggy.PluginManager("forebay")
        self._manager.add_hookspecs(Hooks)
        for entry in installed():
            try:
                self._register(entry.load(), entry.name, ships_with_forebay(entry))
            except (Exception, SystemExit) as error:  # someone else's code, and the study may not need it
                self.broken[entry.name] = f"{type(error).__name__}: {error}"
                log.warning("The plugin '%s' is broken and was left out (%s).", entry.name, self.broken[entry.name])
        if isinstance(plugins, Mapping):
            self._add(plugins, "Python")
        else:
            for plugin in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
                if isinstance(plugin, str | os.PathLike):
                    self._add_file(Path(plugin))
                else:
                    self._register(plugin, getattr(plugin, "__name__", type(plugin).__name__))

    @property
    def notes(self) -> list[str]:
        return list(self.shadowed.values())

    def _register(self, plugin: Any, provider: str, built_in: bool = False) -> None:
        if self._manager.is_registered(plugin):
            return
        self._manager.register(plugin)
        for hook in self._manager.hook.forebay_components.get_hookimpls():
            if hook.plugin is plugin:
                self._add(hook.function(), provider, built_in)

    def _add_file(self, path: Path) -> None:
        module, components = load_plugin(path)
        if self._manager.is_registered(module):
            return
        try:
            self._manager.register(module)
            self._add(components, str(path))
        except (InputError, pluggy.PluginValidationError) as error:
            raise InputError(f"{path}: {error}") from None

    def _add(self, components: Any, provider: str, built_in: bool = False) -> None:
        for name, cls in components.items():
            if not isinstance(name, str):
                raise InputError(f"{name!r} cannot name a component. Write the name as text, in quotes.")
            if not (isinstance(cls, type) and issubclass(cls, Component)):
                raise InputError(f"'{name}' is not a component. Derive it from forebay.Rule or another kind.")
        for name, cls in components.items():
            yields = built_in and name not in FIRST_RELEASE
            if name not in self.components:
                self.components[name], self.providers[name] = cls, provider
                if yields:
                    self._yielding.add(name)
            elif self.components[name] is cls:
                continue
            elif yields != (name in self._yielding):
                if not yields:
                    self.components[name], self.providers[name] = cls, provider
                    self._yielding.remove(name)
                self.shadowed[name] = (
                    f"The type '{name}' is the one from '{self.providers[name]}', not Forebay's own of that name. "
                    "To use Forebay's, rename the plugin's component."
                )
            else:
                self._clashes[name] = (
                    f"Both '{self.providers[name]}' and '{provider}' offer a component named '{name}'. "
                    "Uninstall one, or rename the component."
                )
                log.warning(self._clashes[name])

    def of_kind(self, kind: type[Kind]) -> dict[str, type[Kind]]:
        return {name: cls for name, cls in self.components.items() if issubclass(cls, kind)}

    def writers(self) -> list[str]:
        """The adapters that write."""
        return [name for name, cls in self.of_kind(Adapter).items() if cls.write is not Adapter.write]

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
        own = " For one of your own, add --plugin FILE.py." * (
            name not in self.components and not closest(name, choices)
        )
        raise InputError(
            f"The type '{name}' {found}; this place takes one of the kind {kind.__name__}. "
            f"{suggest(name, choices)}{broken or own}",
            ("type",),
        )

    def type_of(self, component: Component) -> str:
        return next((name for name, cls in self.components.items() if cls is type(component)), "")

    def keys_of(self, name: Any) -> Container[str]:
        return self.components[name].model_fields if isinstance(name, str) and name in self.components else ()

    def expression(self, text: str) -> dict[str, Any] | None:
        return self._manager.hook.forebay_expression(text=text)

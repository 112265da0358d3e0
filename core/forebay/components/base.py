"""What every component and every group of settings has in common."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationInfo, model_validator

from forebay.components.fields import Value
from forebay.errors import InputError, Keys


class Settings(BaseModel):
    """A group of keys in a study file. Unknown keys are errors, and a field's docstring documents it."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_default=True,
        defer_build=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )
    _at: Keys = PrivateAttr(default=())

    def problem(self, message: str, *keys: str | int) -> InputError:
        """An error to raise about these settings, or about the field that `keys` lead to."""
        return InputError(message, (*self._at, *keys))


class Component(Settings):
    """Something that a plugin offers and a study file picks by `type`."""

    source: ClassVar[str] = ""
    """Where the equations come from, for the reference page."""

    @model_validator(mode="wrap")
    @classmethod
    def _by_type(cls, data: Any, handler: Any, info: ValidationInfo) -> Any:
        """A field declared as a kind, such as `Rule`, takes any registered component of that kind."""
        if not (is_kind(cls) and info.context and isinstance(data, dict)):
            return handler(data)
        chosen = info.context.component(data.get("type"), cls)
        return chosen.model_validate({k: v for k, v in data.items() if k != "type"}, context=info.context)


def place_of(settings: Settings) -> Keys:
    """Where in the study some settings stand."""
    return settings._at


def is_kind(cls: type) -> bool:
    return cls.__module__.startswith("forebay.components.")


def walk(item: Any, at: Keys = (), parent: Any = None) -> Iterator[tuple[Settings | Value, Keys, Any]]:
    """Every group of settings and every value within `item`, with its keys and the group it belongs to."""
    if isinstance(item, Settings | Value):
        yield item, at, parent
    if isinstance(item, Settings):
        for name, field in type(item).model_fields.items():
            yield from walk(getattr(item, name), (*at, field.alias or name), item)
    elif isinstance(item, dict | list):
        for key, inner in item.items() if isinstance(item, dict) else enumerate(item):
            yield from walk(inner, (*at, key), parent)


def anchor(settings: Settings, at: Keys) -> None:
    """Tell everything within `settings` where in the study it stands."""
    for item, keys, parent in walk(settings, at):
        if isinstance(item, Value):
            item.at, item.parent = keys, parent
        else:
            item._at = keys

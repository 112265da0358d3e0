"""A plugin that is one Python file, loaded without being installed."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import re
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from forebay.components.base import Component, Settings
from forebay.errors import ForebayError, InputError

_PREFIX = "forebay_file_"


def load_plugin(path: Path) -> tuple[types.ModuleType, Mapping[str, Any]]:
    """The module, and its components by name."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give a plugin as a Python file.") from None
    # Named by its place and its text, so that it replaces no other module and an edit makes a new one.
    name = _PREFIX + hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]
    module = sys.modules.get(name) or _executed(name, path, source)
    if hasattr(module, "forebay_components"):
        try:
            components = module.forebay_components()
        except Exception as error:
            raise _blamed(error, str(path)) from error
        if not isinstance(components, Mapping):
            raise InputError(f"{path}: `forebay_components` must return a dictionary of components by name.")
        return module, components
    own = [cls for cls in _classes(module) if issubclass(cls, Component) and not cls.__name__.startswith("_")]
    if not own and not hasattr(module, "forebay_expression"):
        raise InputError(f"{path} has no component. Derive a class from forebay.Rule or another kind.")
    return module, {_snake_case(cls.__name__): cls for cls in own}


def _executed(name: str, path: Path, source: bytes) -> types.ModuleType:
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__, place = str(path.resolve()), str(path)
    try:
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
        for cls in _classes(module):  # pydantic would find a wrong annotation only when the class is first used
            with contextlib.suppress(OSError, TypeError):
                place = f"{path}:{inspect.getsourcelines(cls)[1]}"
            cls.model_rebuild()
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        if isinstance(error, SyntaxError) and error.filename == module.__file__:
            raise InputError(f"{path}:{error.lineno or 1}: SyntaxError: {error.msg}. Correct the plugin.") from None
        raise _blamed(error, place) from error
    with contextlib.suppress(ImportError):
        import cloudpickle

        cloudpickle.register_pickle_by_value(module)  # a cluster's workers cannot import it
    return module


def _classes(module: types.ModuleType) -> list[type[Settings]]:
    classes = [item for item in vars(module).values() if isinstance(item, type) and issubclass(item, Settings)]
    return [cls for cls in classes if cls.__module__ == module.__name__]


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def _place(error: BaseException) -> str:
    """The last line of a plugin file that the error passed through, if any."""
    frames = traceback.walk_tb(error.__traceback__)
    own = [
        f"{frame.f_code.co_filename}:{line}"
        for frame, line in frames
        if str(frame.f_globals.get("__name__")).startswith(_PREFIX)
    ]
    return own[-1] if own else ""


def _blamed(error: BaseException, place: str = "") -> InputError:
    what = str(error).partition("\n")[0].rstrip(".")
    return InputError(f"{_place(error) or place}: {type(error).__name__}: {what}. Correct the plugin.")


@contextlib.contextmanager
def blaming_plugins() -> Iterator[None]:
    """What goes wrong within a plugin file is the user's to mend, and so is bad input."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ForebayError) or not _place(error):
            raise
        raise _blamed(error) from error

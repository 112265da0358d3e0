"""What a field's docstring says. Pydantic could collect these, but would read every class's source at each start."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools

from pydantic import BaseModel


def description(cls: type[BaseModel], name: str) -> str:
    """A field's `description`, or else the docstring under it in the class that last declared it."""
    owner = next((base for base in cls.__mro__ if name in inspect.get_annotations(base)), cls)
    return cls.model_fields[name].description or _docstrings(owner).get(name, "")


@functools.cache
def _docstrings(cls: type) -> dict[str, str]:
    try:
        source = inspect.getsource(cls)
    except (OSError, TypeError):  # it was not written in a file
        return {}
    tree = ast.parse(f"if True:\n{source}" if source[0].isspace() else source)
    body = next((node.body for node in ast.walk(tree) if isinstance(node, ast.ClassDef)), [])
    found = {}
    for pair in itertools.pairwise(body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found

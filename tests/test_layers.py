"""What import-linter cannot see of the core's layers."""

import ast
from collections import defaultdict

from kit import ROOT

CORE = ROOT / "core" / "forebay"


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_layer_reads_the_private_names_of_another():
    defined, read = defaultdict(set), []
    for path in CORE.rglob("*.py"):
        layer = path.relative_to(CORE).parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
                read.append((node.attr, layer, path.name))
            elif isinstance(node, ast.ImportFrom):
                read += [(alias.name, layer, path.name) for alias in node.names]
            elif not isinstance(getattr(node, "ctx", None), ast.Load):
                defined[getattr(node, "attr", None) or getattr(node, "id", None) or getattr(node, "name", "")].add(
                    layer
                )
    assert not [each for each in read if is_private(each[0]) and defined[each[0]] and each[1] not in defined[each[0]]]

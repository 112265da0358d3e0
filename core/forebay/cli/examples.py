"""The bundled examples."""

import shutil
from pathlib import Path

from forebay.errors import InputError, suggest

_PACKAGE = Path(__file__).parents[1]
_LEFT_OUT = shutil.ignore_patterns("runs", "__pycache__", "*.egg-info", "build", "glm")


def bundled() -> dict[str, Path]:
    # A wheel carries them inside the package; a checkout keeps them at its top.
    home = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parents[1] / "examples"
    return {readme.parent.name: readme.parent for readme in sorted(home.glob("*/README.md"))}


def show() -> None:
    for name, folder in bundled().items():
        heading = (folder / "README.md").read_text(encoding="utf-8").partition("\n")[0]
        print(f"{name:17}{heading.lstrip('# ')}")
    print("\nCopy one with: forebay example NAME [DIR]")


def copy(name: str, target: Path) -> None:
    examples = bundled()
    if name not in examples:
        raise InputError(f"There is no example '{name}'. {suggest(name, examples)}")
    source = examples[name]
    entries = [path.name for path in source.iterdir()]
    names = set(entries) - set(_LEFT_OUT(source, entries))
    if clash := sorted(name for name in names if (target / name).exists()):
        raise InputError(f"{target / clash[0]} already exists. Choose another folder.")
    # Contents only: an install may be read-only, and the copy is there to be edited.
    for path in sorted(source.rglob("*")):
        relative = path.relative_to(source)
        if path.is_file() and not _LEFT_OUT(source, list(relative.parts)):
            (target / relative).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / relative)
    print(f"Copied {name} to {target}. Its README.md says what to run.")

"""Write components.md from the installed components."""

from pathlib import Path

from forebay.registry import Registry
from forebay.study.reference import reference_page

Path(__file__).with_name("components.md").write_bytes(reference_page(Registry()).encode())

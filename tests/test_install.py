"""Installed outside the checkout."""

import shutil
import subprocess
import sys

import pytest

import forebay as fb
from kit import ROOT, spawn, unavailable


def wheel(source):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", source], check=True, capture_output=True)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        unavailable("git is not installed")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
        subprocess.run(["git", *arguments], cwd=source, check=True, capture_output=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_example_is_optimized_and_nothing_is_written_into_the_install(package, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("core", "plugins", "adapters", "examples"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, package(source)], check=True)
    installed, options = set(site.rglob("*")), {"cwd": tmp_path, "env": {"PYTHONPATH": site}}
    (site / "forebay/examples/nechi/README.md").write_text("The installed copy")

    assert spawn("example", "nechi", **options).returncode == 0
    assert (tmp_path / "nechi" / "README.md").read_text() == "The installed copy"
    assert spawn("optimize", "nechi", "--set", "optimizer.evaluations=200", "--out", "run", **options).returncode == 0
    assert len(fb.open_run(tmp_path / "run").solutions) > 1 and (tmp_path / "run" / "report.html").exists()
    assert set(site.rglob("*")) == installed

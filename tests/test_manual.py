"""The manual's commands work as they are printed, and its links lead somewhere."""

import os
import re
import subprocess
from pathlib import Path

import h5py
import pytest


def shell_blocks(page):
    return re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def bash(script, folder, **environment):
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=folder,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_first_sweep_leads_to_a_replay(root, program, tmp_path):
    script = "".join(shell_blocks(root / "docs/first-sweep.md"))
    printed = bash(script, tmp_path, PATH=f"{program.parent}:{os.environ['PATH']}")
    assert "a valid serve" in printed
    with h5py.File(tmp_path / "grid.h5") as results:
        assert results["methods/default/arm/valid"][()].sum() == 60
    assert (tmp_path / "replay.html").stat().st_size > 0


def test_the_readme_sweeps_reports_and_plans(root, program):
    if program != root / "build/ttserve":
        pytest.skip("the README's commands use build/ttserve, which is not the program under test")
    lines = "".join(shell_blocks(root / "README.md")).splitlines()
    printed = bash("\n".join(line for line in lines if not line.startswith("scripts/test")), root)
    assert Path(re.search(r"^Report: +(.*)", printed, re.MULTILINE)[1]).is_file()
    assert "A serve to 90 cm past the net" in printed
    with h5py.File(root / "build/demo.h5") as results:
        assert results["methods/default/arm/met"][()].all()


def test_every_page_is_listed_and_every_link_leads_somewhere(root):
    pages = sorted((root / "docs").glob("*.md"))
    readme = root / "README.md"
    assert [page.name for page in pages if f"(docs/{page.name})" not in readme.read_text()] == []
    for page in [readme, *pages]:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"

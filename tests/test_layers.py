"""What the build does not enforce: who may include whom, and that each file includes enough."""

import re
import subprocess

import pytest
from test_names import LAYERS


def naming(root, layers, pattern):
    paths = (path for layer in layers for path in (root / layer).rglob("*.[ch]pp"))
    return {str(path.relative_to(root)) for path in paths if re.search(pattern, path.read_text())}


def test_the_referee_knows_nothing_of_the_solvers(root):
    optimising = r'#include "(optim|solvers)/'
    assert "solvers/planner.cpp" in naming(root, ["solvers"], optimising)
    assert naming(root, ["sim", "task", "judge"], optimising) == set()


def test_only_the_referee_puts_a_striker_together(root):
    assert {path.split("/")[0] for path in naming(root, LAYERS, r"\bStriker\b")} == {"sim", "judge"}


@pytest.mark.parametrize(
    ("include", "use"),
    [
        ('"ball.hpp"', "Ball spare;"),
        ('"ball.hpp"', "int twice() { return 2 * mass_g(); }"),
        ("<variant>", "std::variant<int> spare;"),
    ],
)
def test_an_include_that_only_a_neighbour_has_is_found(root, tmp_path, include, use):
    (tmp_path / "ball.hpp").write_text("#pragma once\nstruct Ball {};\nint mass_g();\n")
    (tmp_path / "first.cpp").write_text(f"#include {include}\n")

    def check(text):
        (tmp_path / "second.cpp").write_text(text)
        command = [root / "scripts/check_includes.py", tmp_path, "c++", "-std=c++20"]
        return subprocess.run(command, input=b"first.cpp\nsecond.cpp", capture_output=True)

    assert check(f"#include {include}\n{use}\n").returncode == 0
    lacking = check(f"{use}\n")
    assert lacking.returncode == 1
    assert b"second.cpp does not compile alone" in lacking.stderr

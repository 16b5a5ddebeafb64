"""What pip installs: the command, the report, the types, and the manual's code."""

import ast
import importlib.metadata
import inspect
import re
import subprocess
import sys
from pathlib import Path


def run(*command, env):
    done = subprocess.run(list(map(str, command)), env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_command_is_the_program(site, package, with_package, ttserve):
    command = site / "bin/ttserve"
    assert run(command, "--version", env=with_package) == ttserve("--version").stdout
    assert f"ttserve {package.__version__} " in ttserve("--version").stdout
    assert importlib.metadata.version("ttserve") == package.__version__
    done = subprocess.run([command, "show", "none.h5"], env=with_package, capture_output=True)
    assert done.returncode == 2


def test_the_package_draws_the_report_whatever_lies_in_the_folder(package):
    results = package.sweep("cell", "few.h5", {"targets.random.count": 3})
    Path("json.py").write_text("raise SystemExit('shadowed')")
    page = results.report("few.html", case=2).read_text()
    assert "The shipped cell" in page and "Case 2 of method default" in page


def test_everything_public_has_types_and_a_docstring(site, package):
    assert (site / "ttserve/py.typed").exists()
    stub = ast.parse((site / "ttserve/_core.pyi").read_text())
    (plan,) = (node for node in stub.body if getattr(node, "name", "") == "Plan")
    returns = {node.name: ast.unparse(node.returns) for node in plan.body[1:]}
    assert returns["valid"] == "bool" and "float64" in returns["q_rad"]
    public = [getattr(package, name) for name in package.__all__ if name != "__version__"]
    for owner in [thing for thing in public if isinstance(thing, type)]:
        public += [getattr(owner, name) for name in vars(owner) if not name.startswith("_")]
    # A dataclass's field that defaults to None is described by its class.
    assert [thing for thing in public if thing is not None and not inspect.getdoc(thing)] == []


def test_the_example_goes_from_targets_to_a_plot(root, with_package):
    example = root / "examples/targets_to_plot.py"
    assert len(example.read_text().splitlines()) <= 20
    assert "True" in run(sys.executable, example, env=with_package)
    assert Path("landings.png").read_bytes().startswith(b"\x89PNG")


def test_the_manuals_code_runs_as_it_is_printed(root, with_package):
    for page in (root / "README.md", root / "docs/python.md"):
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
        assert blocks or page.name == "README.md"
        run(sys.executable, "-c", "".join(blocks), env=with_package)

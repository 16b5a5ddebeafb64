"""The search for a cell from Python."""

import json

import pytest


def test_a_design_is_the_command_lines_and_stands_for_its_scenario(package, ttserve):
    keys = {"targets.list": [[0, 0.9, 0, 0, 0]], "design.effort": 0.001, "design.keep": "base"}
    design = package.design("player", "cell.json", keys, progress=False)
    options = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
    assert ttserve("design", "player", *options, "-o", "same.json").stdout == str(design)
    assert design["shares"].after_percent[0] == 100
    assert package.Planner(design).plan((0, 0.9)).met
    with pytest.raises(package.InputError, match="force=True"):
        package.design("player", "cell.json", keys)

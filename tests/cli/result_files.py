"""Results files as an outside reader sees them, and a small scenario to make them from."""

import json

import h5py
import numpy as np

BALL = {"name": "ball", "serve": {"search": "local"}}
SWING = {"name": "swing", "arm": {"motion": "swing", "nodes": 20}}


def write_scenario(folder, cases, *methods, name="scenario.json"):
    path = folder / name
    path.write_text(json.dumps({"targets": {"random": {"count": cases}}, "methods": methods}))
    return path


def datasets(file):
    found = {}
    file.visititems(lambda name, item: found.update({name: item}))
    return {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def answers(path):
    """Every column but the times."""
    with h5py.File(path) as file:
        columns = datasets(file).items()
        return {name: item[()] for name, item in columns if not name.endswith("solve_time_s")}


def assert_same_answers(path, reference):
    found, expected = answers(path), answers(reference)
    assert found.keys() == expected.keys()
    for name, column in expected.items():
        assert found[name].shape == column.shape, name
        assert np.asarray(found[name]).tobytes() == column.tobytes(), name


def one_line(done):
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr

"""A file that is not what it should be gets one clear line. `merge` of one file reads all of it."""

import os
import random
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from result_files import SWING, assert_same_answers, datasets, one_line, write_scenario

ARM = "methods/swing/arm"


@pytest.fixture(scope="module")
def sound(ttserve, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    ttserve("sweep", write_scenario(folder, 3, SWING), "-o", folder / "sound.h5")
    return folder / "sound.h5"


def refusal(ttserve, path):
    line = one_line(ttserve("merge", path, "-o", path.with_name("copy.h5"), status=2))
    assert path.name in line
    return line


def test_a_truncated_file(ttserve, sound, tmp_path):
    (tmp_path / "cut.h5").write_bytes(sound.read_bytes()[:-1])
    assert "truncated" in refusal(ttserve, tmp_path / "cut.h5")


def test_foreign_files(ttserve, tmp_path):
    (tmp_path / "text.h5").write_text("x_m,y_m\n")
    assert "not an HDF5 file" in refusal(ttserve, tmp_path / "text.h5")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["data"] = [1, 2]
    assert "not one of ttserve's" in refusal(ttserve, tmp_path / "other.h5")
    assert "No such file" in refusal(ttserve, tmp_path / "absent.h5")


def attributes(group, **values):
    return lambda file: file[group].attrs.update(values)


def replaced(name, **dataset):
    def change(file):
        del file[name]
        if dataset:
            file.create_dataset(name, **dataset)

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (attributes("/", format=2), "newer format 2"),
        (attributes("/", format="one"), "'format'"),
        (attributes("/", kind="replay"), "kind 'replay'"),
        (attributes("/", provenance="[" * 100_000), "provenance"),
        (attributes("/", shard_index=5, shard_count=2, sweep_cases=6), "shard 5/2"),
        (attributes(ARM, hit_node=21), "hit_node 21"),
        (replaced("methods/swing"), "no method"),
        (replaced(f"{ARM}/valid"), "arm/valid is missing"),
        (replaced(f"{ARM}/valid", data=[1, 1]), "[2], not [3]"),
        (replaced(f"{ARM}/valid", data=[b"a"] * 3), "as numbers"),
        (replaced(f"{ARM}/q_rad", data=np.zeros((3, 21, 12))), "no arm's motion"),
        (replaced(f"{ARM}/dq_rad_s", data=np.zeros((3, 6, 21))), "not [3, 21, 6]"),
        (replaced(f"{ARM}/time_s", data=1.0), "not [3, 21]"),
        (replaced("cases/target_m", shape=(10**12, 2), dtype="f8", chunks=True), "claims more"),
    ],
)
def test_a_changed_file(ttserve, sound, tmp_path, change, words):
    path = shutil.copy(sound, tmp_path / "changed.h5")
    with h5py.File(path, "r+") as file:
        change(file)
    assert words in refusal(ttserve, path)


def test_a_compressed_copy_is_sound(ttserve, sound, tmp_path):
    path = shutil.copy(sound, tmp_path / "packed.h5")
    with h5py.File(path, "r+") as file:
        for name, column in datasets(file).items():
            replaced(name, data=column[()], compression="gzip")(file)
    ttserve("merge", path, "-o", tmp_path / "copy.h5")
    assert_same_answers(tmp_path / "copy.h5", sound)


def test_changed_bytes_crash_nothing(program, sound, tmp_path):
    draw = random.Random(1)
    # HDF5 1.10 itself leaks a buffer when it meets a damaged header.
    leaky = os.environ | {"LSAN_OPTIONS": "detect_leaks=0"}
    for _ in range(20):
        content = bytearray(sound.read_bytes())
        for _ in range(3):
            content[draw.randrange(len(content))] = draw.randrange(256)
        (tmp_path / "changed.h5").write_bytes(content)
        command = [program, "merge", "changed.h5", "-o", "copy.h5", "--force"]
        done = subprocess.run(command, cwd=tmp_path, env=leaky, capture_output=True, timeout=600)
        assert done.returncode in (0, 2)
        assert b"HDF5-DIAG" not in done.stderr

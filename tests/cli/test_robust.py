"""The shipped studies of scatter and of the toss, on a few of their targets."""

import h5py
import numpy as np


def test_robust_plans_fail_less_than_half_as_often(ttserve, tmp_path):
    coarse = ["--set", "targets.grid.x_m=[-0.6,0.6,2]", "--set", "targets.grid.y_m=[0.05,1.25,3]"]
    ttserve("sweep", "shipped:robust", *coarse, "-o", tmp_path / "out.h5")
    with h5py.File(tmp_path / "out.h5") as results:
        nominal, robust = (
            1 - results[f"methods/{name}/robustness/valid_probability"][()].mean()
            for name in ("nominal", "robust")
        )
    assert nominal > 0.15
    assert robust < 0.07


def test_a_higher_toss_buys_topspin_and_costs_backspin(ttserve, tmp_path):
    one = ["--set", "targets.grid.x_m=[0,0,1]", "--set", "targets.grid.y_m=[0.9,0.9,1]"]
    ttserve("sweep", "shipped:toss", *one, "-o", tmp_path / "out.h5")
    with h5py.File(tmp_path / "out.h5") as results:
        names = ("apex", "fall-30cm", "fall-2m")
        backspin, topspin, _ = np.transpose(
            [results[f"methods/{name}/serve/spin_rps"][:, 0] for name in names]
        )
    assert np.all(np.diff(-topspin) > 5)
    assert np.all(np.diff(backspin) < -5)

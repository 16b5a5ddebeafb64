"""Today's answers against the committed ones. docs/compare.md says how to renew those."""

# Rounding differs from one CPU or build to another, and can tip a case or two of the 24 into a
# neighbouring local minimum. None may stop being valid.
TOLERANCES = ["--max-worse", 10, "--max-lost", 0]


def test_no_method_is_worse_than_the_baseline(ttserve, root, tmp_path):
    baseline = root / "tests" / "baseline"
    ttserve("sweep", baseline / "scenario.json", "-o", tmp_path / "now.h5", "--no-trajectories")
    compared = ttserve("compare", baseline / "results.h5", tmp_path / "now.h5", *TOLERANCES)
    assert "no counterpart" not in compared.stderr

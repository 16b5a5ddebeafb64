import os
import re
import shlex
import signal

import pytest
from result_files import BALL, SWING, assert_same_answers, one_line, write_scenario
from slurm_cluster import one_node_slurm, wait_until

AWKWARD = "my 'run' $(touch x) `touch y`; 100%j é\n#SBATCH --hold"


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with one_node_slurm(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.mark.parametrize("name", [AWKWARD, "back\\slash %a"])
def test_a_cluster_gives_the_local_answers_under_any_name(slurm, ttserve, tmp_path, name):
    scenario = write_scenario(tmp_path, 9, BALL, SWING)
    ttserve("sweep", scenario, "-o", tmp_path / "local.h5")
    output = tmp_path / f"{name}.h5"
    arguments = ("submit", scenario, "-o", output.name, "--shards", 2, "--sbatch=--time=5")
    ttserve(*arguments, env=slurm.environment, cwd=tmp_path)
    scenario.write_text("edited while the jobs wait")

    assert wait_until(slurm.is_empty)
    assert_same_answers(output, tmp_path / "local.h5")
    shards = tmp_path / f"{name}.h5.shards"
    assert set(tmp_path.iterdir()) == {scenario, tmp_path / "local.h5", output, shards}
    assert any("Wrote shard-1.h5" in log.read_text() for log in shards.glob("shard-*.log"))
    assert "touch" not in (shards / "shard.sh").read_text() + (shards / "merge.sh").read_text()


def test_a_requeued_task_resumes(slurm, ttserve, tmp_path):
    scenario, output = write_scenario(tmp_path, 30_000, BALL), tmp_path / "out.h5"
    printed = ttserve("submit", scenario, "-o", output, "--shards", 1, env=slurm.environment).stdout
    task = re.search(r"array job (\d+)", printed)[1] + "_0"
    shards = tmp_path / "out.h5.shards"
    journal = shards / "shard-0.h5.partial"
    assert wait_until(lambda: journal.exists() and journal.stat().st_size > 50_000, every_s=0.001)
    # Held still, it cannot finish before Slurm gets to it.
    os.kill(int((shards / "shard-0.h5.partial.lock").read_text().split()[0]), signal.SIGSTOP)
    slurm("scontrol", "requeue", task)

    assert wait_until(slurm.is_empty)
    assert re.search(r"Resuming with [1-9]\d+ of 30000", (shards / "shard-0.log").read_text())
    ttserve("sweep", scenario, "-o", tmp_path / "local.h5")
    assert_same_answers(output, tmp_path / "local.h5")


def test_a_second_submission_must_say_what_becomes_of_the_first(slurm, ttserve, tmp_path):
    arguments = (write_scenario(tmp_path, 4, BALL), "-o", tmp_path / "out.h5", "--sbatch=--hold")

    def submit(*more, status=2):
        return ttserve("submit", *arguments, *more, status=status, env=slurm.environment)

    assert "refused" in submit("--shards", 2, "--sbatch=--partition=none").stderr
    submit("--shards", 2, status=0)
    assert "--resume" in one_line(submit("--shards", 2))
    assert "--shards" in one_line(submit("--shards", 3, "--resume"))
    assert "max_time_s" in one_line(
        submit("--shards", 2, "--resume", "--set", "serve.max_time_s=1")
    )
    submit("--shards", 2, "--resume", status=0)
    (tmp_path / "out.h5.shards/shard-1.h5").touch()
    submit("--shards", 1, "--force", status=0)
    assert not (tmp_path / "out.h5.shards/shard-1.h5").exists()
    slurm("scancel", "--partition=all")


def test_a_dry_run_prints_commands_that_a_shell_reads_back(ttserve, tmp_path):
    scenario, output = write_scenario(tmp_path, 9, BALL), tmp_path / f"{AWKWARD}.h5"
    printed = ttserve("submit", scenario, "-o", output, "--shards", 4, "--dry-run").stdout
    words = shlex.split(printed[printed.index("\nsbatch ") :])
    assert "--array=0-3" in words
    assert words[-2:] == ["-o", str(output)]
    assert list(tmp_path.iterdir()) == [scenario]


def test_without_slurm_it_says_so_and_leaves_nothing(ttserve, tmp_path):
    scenario = write_scenario(tmp_path, 9, BALL)
    arguments = ("submit", scenario, "-o", tmp_path / "out.h5", "--shards", 2)
    assert "cannot run sbatch" in one_line(
        ttserve(*arguments, status=2, env={"PATH": str(tmp_path)})
    )
    assert list(tmp_path.iterdir()) == [scenario]


def test_the_merge_waits_for_throttled_shards_that_wait_for_another_job(slurm, ttserve, tmp_path):
    other = slurm("sbatch", "--parsable", "--hold", "--output=/dev/null", "--wrap=true")
    scenario, output = write_scenario(tmp_path, 4, BALL), tmp_path / "out.h5"
    options = [f"--sbatch=--dependency=afterok:{other}", "--sbatch=--array=0-1%1"]
    ttserve("submit", scenario, "-o", output, "--shards", 2, *options, env=slurm.environment)
    queue = [line.split() for line in slurm("squeue", "-h", "--format=%j %i %E").splitlines()]
    jobs = {name: rest for name, *rest in queue}
    array, tasks = jobs["ttserve"][0].split("_")
    assert tasks == "[0-1%1]"
    assert jobs["ttserve"][1].startswith(f"afterok:{other}(")
    assert jobs["ttserve-merge"][0].isdigit()
    assert jobs["ttserve-merge"][1].startswith(f"afterok:{array}_*")
    slurm("scontrol", "release", other)
    assert wait_until(slurm.is_empty)
    assert output.exists()


def test_too_large_an_array_is_explained(slurm, ttserve, tmp_path):
    arguments = (write_scenario(tmp_path, 1002, BALL), "-o", tmp_path / "out.h5", "--shards", 1002)
    said = ttserve("submit", *arguments, status=2, env=slurm.environment).stderr
    assert "Invalid job array specification" in said
    assert "--shards 1002 is above the cluster's MaxArraySize" in said


@pytest.fixture
def submit_to_mock(ttserve, tmp_path):
    """Gives the outcome and sbatch's calls. That sbatch puts every job on the cluster `second`."""
    sbatch = tmp_path / "sbatch"
    sbatch.write_text('#!/bin/sh\necho "$@" >>calls\necho "A notice"\necho "41;second"\n')
    sbatch.chmod(0o755)
    (tmp_path / "calls").touch()

    def submit(*options, status=0, **environment):
        arguments = ("submit", write_scenario(tmp_path, 9, BALL), "-o", "out.h5", "--shards", 4)
        environment["PATH"] = str(tmp_path)
        done = ttserve(*arguments, *options, status=status, env=environment, cwd=tmp_path)
        return done, [line.split() for line in (tmp_path / "calls").read_text().splitlines()]

    return submit


def test_the_merge_goes_to_the_cluster_that_took_the_shards(submit_to_mock):
    options = ["--clusters=first,second", "--dep=afterok:7", "--wait"]
    done, (array, merge) = submit_to_mock("--throttle", 3, *(f"--sbatch={o}" for o in options))
    assert "cluster second" in done.stdout
    assert {"--array=0-3%3", "--clusters=first,second", "--dep=afterok:7"} <= set(array)
    assert [word for word in merge if word.startswith("--clusters")][-1] == "--clusters=second"
    assert [word for word in merge if word.startswith("--dep")] == ["--dependency=afterok:41"]
    assert ("--wait" in array, "--wait" in merge) == (False, True)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--array=0-31%4", "--throttle"),
        ("--arr=0-3%", "--throttle"),
        ("--array", "--shards"),
        ("--quiet", "no job number"),
        ("--test-only", "--dry-run"),
        ("--wrap=true", "own script"),
        ("-d", "not a long option"),
    ],
)
def test_an_option_that_would_lose_a_job_is_refused_at_once(submit_to_mock, option, words):
    done, calls = submit_to_mock(f"--sbatch={option}", status=2)
    assert words in one_line(done)
    assert calls == []


def test_an_array_from_the_environment_is_refused(submit_to_mock):
    assert "unset it" in submit_to_mock(status=2, SBATCH_ARRAY_INX="0-3")[0].stderr


@pytest.mark.parametrize(
    ("options", "variables"), [([], {"SBATCH_WAIT": "1"}), (["--sbatch=--wait"], {})]
)
def test_a_shard_that_fails_while_we_wait_is_named_and_can_be_resumed(
    slurm, ttserve, tmp_path, options, variables
):
    scenario, output = write_scenario(tmp_path, 4, BALL), tmp_path / "out.h5"
    in_the_way = tmp_path / "out.h5.shards/shard-1.h5"
    in_the_way.mkdir(parents=True)
    arguments = ("submit", scenario, "-o", output, "--shards", 2, *options)
    said = ttserve(*arguments, status=2, env=slurm.environment | variables).stderr
    assert "failed: see the logs" in said and "refused" not in said
    in_the_way.rmdir()
    assert (tmp_path / "out.h5.shards/scenario.json").exists()
    ttserve(*arguments, "--resume", env=slurm.environment | variables)
    assert output.exists()

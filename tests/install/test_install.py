"""The installed copy, the Debian package, and the library in another project."""

import os
import re
import shutil
import subprocess

import pytest

FETCHING_PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(user LANGUAGES CXX)
include(FetchContent)
FetchContent_Declare(ttserve GIT_REPOSITORY "{url}" GIT_TAG main)
FetchContent_MakeAvailable(ttserve)
add_executable(plan_and_replan plan_and_replan.cpp)
target_link_libraries(plan_and_replan PRIVATE ttserve::ttserve)
"""

RELEASED_PROJECT = """
cmake_minimum_required(VERSION 3.22)
project(user LANGUAGES CXX)
find_package(ttserve 1.0 REQUIRED)
add_executable(plan_and_replan plan_and_replan.cpp every_header.cpp)
target_link_libraries(plan_and_replan PRIVATE ttserve::ttserve)
add_executable(correct_in_flight correct_in_flight.cpp)
target_link_libraries(correct_in_flight PRIVATE ttserve::ttserve)
"""
RELEASED_HEADERS = 115


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_example(source, build, *options):
    run("cmake", "-S", source, "-B", build, "-G", "Ninja", *options)
    run("cmake", "--build", build, "--parallel", min(os.cpu_count(), 4))
    printed = run(build / "plan_and_replan", cwd=build)
    planned, replanned = (
        [float(number) for number in re.findall(r"= (\S+) m", line)]
        for line in printed.splitlines()
    )
    assert planned == pytest.approx([0.3, 0.3, 0.9], abs=0.05)
    assert replanned == pytest.approx([0.32, 0.3, 0.9], abs=0.05)
    assert replanned[0] - planned[0] == pytest.approx(0.02)


def check_sweeps_and_reports(program, folder):
    run(program, "sweep", "cell", "--set", "targets.random.count=3", "-o", "s.h5", cwd=folder)
    run(program, "report", "s.h5", "-o", "s.html", cwd=folder)
    assert "The shipped cell" in (folder / "s.html").read_text()


@pytest.fixture(scope="module")
def prefix(program, tmp_path_factory):
    """Moved after its installation, so that it can rely on no absolute path."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", program.parent, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_installed_copy_needs_nothing_of_the_checkout(prefix, root, tmp_path):
    for path in prefix.rglob("*"):
        assert not path.is_symlink()
        if path.suffix in (".cmake", ".py", ".json"):
            assert f"{root}/" not in path.read_text(), path
    assert str(root) not in run("readelf", "--dynamic", prefix / "bin/ttserve")
    check_sweeps_and_reports(prefix / "bin/ttserve", tmp_path)


def test_the_examples_build_and_run_against_the_installed_copy(prefix, tmp_path):
    examples = prefix / "share/doc/ttserve/examples"
    check_example(examples, tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    for example in examples.glob("*.cpp"):
        assert run(tmp_path / example.stem, cwd=tmp_path)


def released_headers(root):
    text = (root / "cmake/released_headers.txt").read_text()
    return re.findall(r"^\S+\.hpp", text, re.MULTILINE)


def test_every_released_header_and_the_released_examples_still_build(prefix, root, tmp_path):
    """release_1 has the example of commit 4467838, and release_2 what 36c367f added."""
    shutil.copy(root / "tests/install/release_2/correct_in_flight.cpp", tmp_path)
    headers = released_headers(root)
    assert len(set(headers)) == RELEASED_HEADERS
    shutil.copy(root / "tests/install/release_1/plan_and_replan.cpp", tmp_path)
    (tmp_path / "every_header.cpp").write_text("".join(f'#include "{h}"\n' for h in headers))
    (tmp_path / "CMakeLists.txt").write_text(RELEASED_PROJECT)
    check_example(tmp_path, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    assert run(tmp_path / "build/correct_in_flight", cwd=tmp_path)


def test_no_new_internal_header_is_installed(prefix, root):
    """Those that are neither released nor named as the interface are there for an #include."""
    folder = prefix / "include/ttserve"
    texts = {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.hpp")}
    included = set(re.findall(r'#include "(.*)"', "".join(texts.values())))
    interface = re.findall(r"\S+\.hpp", (root / "cmake/headers.cmake").read_text())
    assert set(texts) == {*released_headers(root), *interface, *included}


def test_every_missing_library_is_named_at_once(root, tmp_path):
    hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("fmt", "TBB")]
    knows_nothing = tmp_path / "pkg-config"
    knows_nothing.write_text('#!/bin/sh\n[ "$1" = --version ] && echo 0.29.2\n')
    knows_nothing.chmod(0o755)
    done = subprocess.run(
        ["cmake", "-S", root, "-B", tmp_path, "-G", "Ninja", *hidden],
        env=os.environ | {"PKG_CONFIG": str(knows_nothing)},
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "apt-get install libfmt-dev libtbb-dev libnlopt-dev libhdf5-dev" in done.stderr
    assert "conda-forge fmt tbb-devel nlopt hdf5" in done.stderr
    assert "eigen" not in done.stderr


@pytest.mark.skipif("CONDA_PREFIX" in os.environ, reason="a .deb is made from apt's libraries")
def test_the_package_holds_the_product_and_names_its_dependencies(program, tmp_path):
    # Packaging this build saves compiling a portable one, which the next test covers.
    config = program.parent / "CPackConfig.cmake"
    run("cpack", "--config", config, "-B", tmp_path, "-D", "TTSERVE_AS_BUILT=ON")
    (package,) = tmp_path.glob("ttserve_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    for needed in ("libhdf5", "libnlopt", "libtbb", "liburdfdom", "python3-h5py", "python3-plotly"):
        assert needed in depends
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    usr = tmp_path / "root/usr"
    assert (usr / "share/bash-completion/completions/ttserve").is_file()
    assert (usr / "share/ttserve/scenarios/cell.json").is_file()
    check_sweeps_and_reports(usr / "bin/ttserve", tmp_path)


def test_fetch_content_gives_a_portable_library(root, tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(
        root, repository, ignore=shutil.ignore_patterns(".*", "build", "build-*", "*.h5")
    )
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email="]
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message=The working tree")

    user = tmp_path / "user"
    shutil.copytree(root / "examples", user)
    (user / "CMakeLists.txt").write_text(FETCHING_PROJECT.format(url=repository.as_uri()))
    check_example(user, user / "build", "-DCMAKE_UNITY_BUILD=ON")
    assert "-march" not in (user / "build/build.ninja").read_text()
    assert not list((user / "build").rglob("libttserve_results.a"))

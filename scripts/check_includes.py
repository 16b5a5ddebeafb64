#!/usr/bin/python3
"""Finds a source that compiles only because its neighbour in a unity build includes something.

Compiling every source alone would take many minutes. So the texts are searched for names that none
of a file's own includes seems to declare, and only those suspects are compiled.
Usage: check_includes.py ROOT COMPILER [FLAG...] < the sources, one per line
"""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

NOT_CODE = re.compile(
    r'#include.*|//.*|/\*(?s:.*?)\*/|R"\((?s:.*?)\)"|\'(?:\\.|[^\'\\])\'|"(?:\\.|[^"\\\n])*"'
)
# What the formatter leaves at the start of a line: types, aliases, constants and functions.
DECLARED = re.compile(
    r"^(?:struct|class|enum class|enum|using) (\w+)(?! *::)"
    r"|^(?!namespace)[\w\[][^(={\n]*[ &*](\w+)(?:\(| =|\{)",
    re.MULTILINE,
)
# The libraries' names that <Eigen/Core> does not bring with it, by a part of their headers' paths.
LIBRARY_NAMES = {
    "fmt/ranges": "fmt::join",
    "fmt/": "fmt::",
    "nlohmann": "nlohmann::",
    "tbb/": "tbb::",
    "CLI/": "CLI::",
    "hdf5": r"\bH5[A-Z]\w+\(",
    "filesystem": "std::filesystem",
    "fstream": "std::[io]?fstream",
    "iostream": "std::c(?:out|err|in)\\b",
    "iomanip": "std::(?:setw|setprecision|put_time|quoted)",
    "charconv": "std::(?:from|to)_chars",
    "numeric": "std::(?:iota|accumulate|partial_sum|inner_product)",
    "mutex": "std::(?:mutex|lock_guard|scoped_lock|unique_lock)",
    "thread": "std::(?:j?thread|this_thread)",
    "condition_variable": "std::condition_variable",
    **{
        name: rf"std::{name}\b"
        for name in "chrono deque future list map numbers regex set span variant".split()
    },
}


@cache
def code_of(path: Path) -> str:
    return NOT_CODE.sub(" ", path.read_text())


@cache
def words_of(path: Path) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", code_of(path)))


@cache
def declared_in(path: Path) -> frozenset[str]:
    return frozenset(kind or other for kind, other in DECLARED.findall(code_of(path)))


@cache
def headers_of(root: Path, path: Path) -> frozenset[Path]:
    """The project's own, with all that they include."""
    names = re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE)
    direct = {root / name for name in names if (root / name).is_file()}
    return frozenset(direct).union(*(headers_of(root, header) for header in direct))


@cache
def is_foreign(path: Path, name: str) -> bool:
    """Whether a file uses a name that it does not seem to declare itself, at any depth."""
    code = code_of(path)
    declared = (
        rf"(?:\w(?<!return)(?<!const)(?<!else)[&*]? |>[&*]? |\] ){name}\b|^ +{name}(?: = .*)?,$"
    )
    used = rf"(?<![.>\w:]){name}\b|\b(?!std|fmt)[a-z_]+::{name}\b"
    in_enum = rf"enum [^;]*\b{name}\b"
    return bool(
        re.search(used, code) and not re.search(f"{declared}|{in_enum}", code, re.MULTILINE)
    )


def doubtful_names(root: Path, source: Path, neighbours: list[Path]) -> set[str]:
    own = headers_of(root, source)
    lent = set(neighbours).union(*(headers_of(root, path) for path in neighbours)) - own - {source}
    lent_names = set().union(*map(declared_in, lent)) - {"namespace"}
    doubtful = set()
    for path in (source, *own):
        known = declared_in(path).union(*map(words_of, headers_of(root, path)))
        doubtful |= {
            name for name in (words_of(path) & lent_names) - known if is_foreign(path, name)
        }
    text = "".join(path.read_text() for path in (source, *own))
    libraries = " ".join(re.findall(r"^#include <(.*)>", text, re.MULTILINE))
    for header, names in LIBRARY_NAMES.items():
        if header not in libraries and re.search(names, code_of(source)):
            doubtful.add(f"<{header}>")
    return doubtful


def main() -> int:
    root, compiler = Path(sys.argv[1]), sys.argv[2:]
    sources = [root / line for line in sys.stdin.read().splitlines()]
    suspects = [
        source
        for source in sources
        if doubtful_names(root, source, [path for path in sources if path.parent == source.parent])
    ]

    def compile_alone(source: Path) -> int:
        return subprocess.run([*compiler, "-fsyntax-only", f"-I{root}", source]).returncode

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        statuses = list(pool.map(compile_alone, suspects))
    for source, status in zip(suspects, statuses, strict=True):
        if status != 0:
            print(f"{source} does not compile alone: it lacks an #include", file=sys.stderr)
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main())

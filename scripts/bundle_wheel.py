"""Gives an unpacked wheel its libraries, licences and tag: bundle_wheel.py FOLDER PREFIX GLIBC

PREFIX is the conda environment that it was built in. auditwheel cannot do this: it never carries
libstdc++, and conda-forge's libraries need a newer one than the systems with an old glibc have.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile
from packaging.licenses import canonicalize_license_expression

# Every Linux has these. A second libgcc_s would break the unwinding of stacks.
OF_SYSTEM = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|gcc_s))\.so\.\d")
NEWEST_LIBGCC = (7, 0, 0)  # That of the policy manylinux_2_28.
# No file of theirs is among the wheel's libraries.
COMPILED_IN = "cli11 eigen hdf5 libboost-headers nanobind nlohmann_json urdfdom_headers".split()
HEADING = """\
ttserve itself is under the MIT licence. This wheel also carries the packages below, as conda-forge
built them. Each one's licence is in the folder of its name. The recipe of each, which names its
source, is in info/recipe of the package NAME=VERSION=BUILD.

Those in ttserve.libs are shared libraries, which you may replace. They are changed only in their
names and search paths, and in that no symbol is GNU_UNIQUE.

"""


def numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))


def needed_by(path: Path) -> list[str]:
    with path.open("rb") as file:
        tags = ELFFile(file).get_section_by_name(".dynamic").iter_tags("DT_NEEDED")
        return [tag.needed for tag in tags if not OF_SYSTEM.fullmatch(tag.needed)]


def check_system_versions(path: Path, glibc: str) -> None:
    newest = {"GLIBC": numbers(glibc), "GCC": NEWEST_LIBGCC}
    with path.open("rb") as file:
        section = ELFFile(file).get_section_by_name(".gnu.version_r")
        for _, versions in section.iter_versions() if section else ():
            for version in versions:
                family, _, number = version.name.partition("_")
                if family in newest and (number[0].isalpha() or numbers(number) > newest[family]):
                    sys.exit(f"{path.name} needs {version.name}, which glibc {glibc} systems lack")


def drop_unique_binding(path: Path) -> None:
    """Such a symbol is shared by the whole process, even with the system's libstdc++ that NumPy
    loads. The two would then number their locales' facets over each other."""
    unique, weak, info_offset = 10, 2, 4
    with path.open("r+b") as file:
        symbols = ELFFile(file).get_section_by_name(".dynsym")
        table = bytearray(symbols.data())
        for info in range(info_offset, len(table), symbols["sh_entsize"]):
            if table[info] >> 4 == unique:
                table[info] = weak << 4 | table[info] & 0xF
        file.seek(symbols["sh_offset"])
        file.write(table)


def carry_libraries(wheel: Path, prefix: Path, glibc: str) -> list[Path]:
    """Each gets a name of its own, so that no library that is already loaded is taken for it."""
    folder = wheel / "ttserve.libs"
    folder.mkdir()
    copies: dict[Path, Path] = {}
    waiting = [*wheel.glob("ttserve/*.so"), wheel / "ttserve/bin/ttserve"]

    def carry(source: Path, name: str) -> None:
        copies[source] = folder / name
        shutil.copyfile(source, copies[source])
        subprocess.run(["strip", "--strip-unneeded", copies[source]], check=True)
        waiting.append(copies[source])

    # This one is not linked, but opened by its name when a mesh needs it.
    (assimp,) = prefix.glob("lib/libassimp.so.[0-9]")
    carry(assimp.resolve(), assimp.name)
    while waiting:
        path = waiting.pop()
        check_system_versions(path, glibc)
        drop_unique_binding(path)
        for name in needed_by(path):
            source = (prefix / "lib" / name).resolve(strict=True)
            if source not in copies:
                digest = hashlib.sha256(source.read_bytes()).hexdigest()[:8]
                carry(source, name.replace(".so", f"-{digest}.so", 1))
            subprocess.run(
                ["patchelf", "--replace-needed", name, copies[source].name, path], check=True
            )
        if path.parent == folder:
            subprocess.run(["patchelf", "--set-soname", path.name, path], check=True)
        search = f"$ORIGIN/{os.path.relpath(folder, path.parent)}"
        subprocess.run(["patchelf", "--force-rpath", "--set-rpath", search, path], check=True)
    return list(copies)


def carried_packages(prefix: Path, libraries: list[Path]) -> list[dict[str, Any]]:
    records = [json.loads(path.read_text()) for path in sorted(prefix.glob("conda-meta/*.json"))]
    files = {str(path.relative_to(prefix.resolve())) for path in libraries}
    packages = [one for one in records if one["name"] in COMPILED_IN or files & {*one["files"]}]
    if unknown := {*files, *COMPILED_IN}.difference(*({p["name"], *p["files"]} for p in packages)):
        sys.exit(f"no licence is known for {', '.join(sorted(unknown))}")
    return packages


def licence_texts(prefix: Path, name: str) -> Path:
    (record,) = prefix.glob(f"conda-meta/{name}-[0-9]*.json")
    return Path(json.loads(record.read_text())["extracted_package_dir"], "info/licenses")


def add_licences(folder: Path, prefix: Path, packages: list[dict[str, Any]]) -> str:
    """Returns the expression for all of them."""
    index = HEADING
    expressions = {"MIT"}
    for package in packages:
        name = package["name"]
        if name == "libstdcxx":
            # It has only its exception to the GPL. patchelf has the same version of that.
            shutil.copytree(prefix / "share/licenses/libstdc++", folder / name)
            shutil.copy(licence_texts(prefix, "patchelf") / "COPYING", folder / name)
        else:
            shutil.copytree(licence_texts(prefix, name), folder / name)
        expression = canonicalize_license_expression(package["license"])
        expressions |= {f"({expression})"} if " OR " in expression else {*expression.split(" AND ")}
        index += f"{name}={package['version']}={package['build']}: {expression}\n"
    # nanobind's hash map has its licence in its first comment.
    header = next(prefix.glob("lib/python*/site-packages/nanobind/ext/**/robin_map.h"))
    (folder / "nanobind/robin-map").write_text(header.read_text().partition("#ifndef")[0])
    (folder / "INDEX").write_text(index)
    return " AND ".join(sorted(expressions))


def replace_once(path: Path, pattern: str, replacement: str) -> None:
    text, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.MULTILINE)
    if count == 0:
        sys.exit(f"{path} has no {pattern}")
    path.write_text(text)


def main(wheel: Path, prefix: Path, glibc: str) -> None:
    (info,) = wheel.glob("*.dist-info")
    packages = carried_packages(prefix, carry_libraries(wheel, prefix, glibc))
    licences = info / "licenses"
    lines = [f"License-Expression: {add_licences(licences / 'bundled', prefix, packages)}"]
    files = sorted(path for path in licences.glob("bundled/**/*") if path.is_file())
    lines += [f"License-File: {path.relative_to(licences)}" for path in files]
    replace_once(info / "METADATA", r"^License-Expression: MIT$", "\n".join(lines))
    replace_once(info / "WHEEL", r"-linux_", f"-manylinux_{glibc.replace('.', '_')}_")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])

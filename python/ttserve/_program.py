"""The program that the package carries."""

import os
import subprocess
import sys
from pathlib import Path

from ._arguments import Source, source_text
from ._core import InputError
from ._core import __file__ as _core_file

PROGRAM = Path(_core_file).with_name("bin") / "ttserve"


def environment() -> dict[str, str]:
    """The program draws with this interpreter, which has the package's dependencies."""
    return {"TTSERVE_PYTHON": sys.executable, **os.environ}


def report(
    files: Source | list[Source],
    output: Source,
    *,
    case: int | str | None = None,
    figures: Source | None = None,
    figure_format: str | None = None,
    force: bool = False,
) -> Path:
    """Draws results, replay logs or fits as one HTML page that works offline, and returns its path.

    `case` is the serve to animate. `figures` is a folder that also gets each figure, as "pdf",
    "svg" or "png".
    """
    options = {
        "output": os.fspath(output),
        "case": case,
        "figures": figures and os.fspath(figures),
        "figure-format": figure_format,
    }
    command = [str(PROGRAM), "report", *(["--force"] if force else [])]
    command += [f"--{name}={value}" for name, value in options.items() if value is not None]
    command += ["--", *map(source_text, files if isinstance(files, list | tuple) else [files])]
    done = subprocess.run(command, env=environment(), capture_output=True, errors="replace")
    if done.returncode != 0:
        message = done.stderr.strip().removeprefix("ttserve: ").replace("--force", "force=True")
        raise (InputError if done.returncode == 2 else RuntimeError)(message)
    return Path(output)

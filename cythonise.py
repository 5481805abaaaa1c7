"""Translate several Cython modules in one process, for meson.build.

Meson's own rule starts Cython once for each module, and starting takes longer than translating.

    python cythonise.py FOLDER DEPFILE SOURCE... -- CYTHON_OPTION...

Writes FOLDER/NAME.c for each source that is out of date, and in DEPFILE the files that were read.
"""

import re
import sys
from pathlib import Path

import Cython
from Cython.Compiler.CmdLine import parse_command_line
from Cython.Compiler.Main import compile as translate


def files_read(output: Path) -> list[str]:
    """Return what Cython read to write `output`, with the escapes of a Makefile rule."""
    rule = output.with_suffix(".c.dep").read_text()
    return re.findall(r"(?:\\ |[^\s\\])(?:\\.|[^\s\\])*", rule.split(": ", 1)[1])


def is_current(output: Path) -> bool:
    """Return whether `output` is newer than all that it was made from."""
    try:
        inputs = [Path(name.replace("\\ ", " ")) for name in files_read(output)]
        return all(path.stat().st_mtime_ns < output.stat().st_mtime_ns for path in inputs)
    except FileNotFoundError:
        return False


def main(folder: str, depfile: str, *arguments: str) -> None:
    divider = arguments.index("--")
    sources, options = arguments[:divider], arguments[divider + 1 :]
    outputs = [Path(folder, Path(source).stem + ".c") for source in sources]

    stamp, settings = Path(folder, "cython-settings.txt"), f"{Cython.__version__} {options}"
    same_settings = stamp.exists() and stamp.read_text() == settings
    for source, output in zip(sources, outputs, strict=True):
        if same_settings and is_current(output):
            continue
        parsed, _ = parse_command_line([*options, "--depfile", "-o", str(output), source])
        if translate([source], parsed).num_errors:
            output.unlink(missing_ok=True)
            sys.exit(1)
    stamp.write_text(settings)

    inputs = sorted({name for output in outputs for name in files_read(output)})
    Path(depfile).write_text(f"{outputs[0]}: {' '.join(inputs)}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

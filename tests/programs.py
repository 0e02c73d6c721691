"""Stand-ins for other programs, on any system."""

import os
import sys
from pathlib import Path

from mimt.runtime.files import narrow


def stand_in(path, script):
    """A program that runs this Python, with `os`, `sys` and `time` at hand. It returns the path to call."""
    path.write_text(f"#!{sys.executable}\nimport os, sys, time\n{script}\n", encoding="utf-8")
    path.chmod(0o755)
    if os.name != "nt":
        return str(path)
    path.with_suffix(".cmd").write_text(f'@"{narrow(Path(sys.executable))}" "%~dpn0" %*\n')
    return str(path.with_suffix(".cmd"))

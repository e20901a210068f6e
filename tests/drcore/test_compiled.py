"""The cache of compiled code, seen from a fresh process."""

import os
import subprocess
import sys

ENTRY = """
from drcore.compiled import entry
from step import step

@entry("float")
def run(x):
    return step(x)

@entry("float")
def other(x):
    return step(x)
"""
KERNEL = """
from drcore.compiled import kernel

@kernel
def step(x):
    return x + {}
"""


def test_code_is_compiled_once_with_a_notice_and_again_when_a_kernel_changes(tmp_path):
    """`__pycache__` is a file here, which makes the folder unwritable even for root."""
    package = tmp_path / "package"
    package.mkdir()
    (package / "__pycache__").touch()
    (package / "main.py").write_text(ENTRY)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def run(addend, name="run"):
        (package / "step.py").write_text(KERNEL.format(addend))
        done = subprocess.run(
            [sys.executable, "-c", f"import main; print(main.{name}(1.0))"],
            cwd=package,
            env=environment | {"XDG_CACHE_HOME": str(tmp_path), "HOME": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        return float(done.stdout), "is compiling" in done.stderr

    assert [run(1), run(1, "other"), run(2)] == [(2.0, True), (2.0, False), (3.0, True)]

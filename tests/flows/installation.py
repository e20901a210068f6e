"""drcore built as a wheel and installed in an environment of its own, as pip would do it."""

import site
import sysconfig
import venv
from pathlib import Path

import installer
from hatchling.builders.wheel import WheelBuilder
from installer.destinations import SchemeDictionaryDestination
from installer.sources import WheelFile

ROOT = Path(__file__).parents[2]


def install(folder, kind="standard"):
    """Returns the folder of its commands. `kind` may also be "editable"."""
    venv.create(folder, symlinks=True)
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    scripts = Path(paths["scripts"])
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=[kind])
    with WheelFile.open(wheel) as source:
        destination = SchemeDictionaryDestination(paths, str(scripts / "python"), "posix")
        installer.install(source, destination, {})
    # The dependencies are the tests' own. The name sorts last, so that this drcore comes first.
    Path(paths["purelib"], "tests.pth").write_text("\n".join(site.getsitepackages()))
    prefect = scripts / "prefect"
    prefect.write_text(f"#!{scripts / 'python'}\nfrom prefect.cli import app\napp()\n")
    prefect.chmod(0o755)
    return scripts


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)

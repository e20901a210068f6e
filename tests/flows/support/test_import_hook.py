"""A project with its own `flows`, beside an installed drcore. `test_deployments` adds a worker."""

import os
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.flows.installation import install, write_files

MINE = "WHOSE = 'mine'"
INIT = {"flows/__init__.py": MINE}
LAYOUTS = pytest.mark.parametrize("init", [INIT, {}], ids=["with __init__", "without"])


@pytest.fixture(scope="module")
def scripts(request, tmp_path_factory):
    return install(tmp_path_factory.mktemp("venv"), getattr(request, "param", "standard"))


@pytest.fixture
def run(scripts):
    """The output of an installed command in the project's folder, or its last line of errors."""

    def run(files, command, *arguments, **variables):
        write_files(Path(), files)
        environment = {
            k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "DO_NOT_TRACK")
        }
        done = subprocess.run(
            [scripts / command, *arguments],
            env=environment | variables,
            capture_output=True,
            text=True,
        )
        return done.stderr.splitlines()[-1] if done.returncode else done.stdout.strip()

    return run


@LAYOUTS
@pytest.mark.parametrize("scripts", ["editable", "standard"], indirect=True)
@pytest.mark.parametrize(
    "order", ["flows.etl.load, flows.support", "flows.support, flows.etl.load"]
)
def test_both_sides_import_in_either_order(run, init, order):
    files = init | {"flows/etl/load.py": "from ..config import WHOSE", "flows/config.py": MINE}
    code = f"import os, {order}; print(flows.etl.load.WHOSE, os.environ['DO_NOT_TRACK'])"
    assert run(files, "python", "-c", code) == "mine 1"


@LAYOUTS
def test_a_program_that_does_not_use_drcore_keeps_every_name_and_its_settings(run, init):
    files = init | {"flows/data.py": MINE, "flows/store/__init__.py": MINE}
    code = "import os, flows.data as a, flows.store as b; print(a.WHOSE, b.WHOSE, *os.environ)"
    printed = run(files, "python", "-c", code).split()
    assert printed[:2] == ["mine", "mine"]
    assert "DO_NOT_TRACK" not in printed


@pytest.mark.parametrize("file", ["flows/__init__.py", "flows.py"])
def test_the_package_itself_is_the_users(run, file):
    code = "import flows.support; from flows import WHOSE; print(WHOSE)"
    assert run({file: MINE}, "python", "-c", code) == "mine"


@LAYOUTS
def test_a_released_path_is_the_users_only_where_python_would_say_so(run, init):
    code = "import flows.cli; print(hasattr(flows.cli, 'WHOSE'))"
    assert run(init | {"flows/cli.py": MINE}, "python", "-c", code) == str(bool(init))


@LAYOUTS
def test_a_name_in_both_goes_to_the_side_that_was_imported_first(run, init):
    files = init | {"flows/support.py": MINE}
    code = "import flows.orchestration, flows.support.atomic; print(1)"
    assert run(files, "python", "-c", code) == "1"
    error = run(files, "python", "-c", "import flows.support, flows.orchestration")
    assert "drcore needs the name flows.support" in error
    assert str(Path("flows/support.py")) in error


def test_a_project_that_joins_the_search_path_later_is_found(run):
    code = (
        "import sys, flows.support; sys.path.append('src'); from flows.etl import *; print(WHOSE)"
    )
    assert run({"src/flows/etl.py": MINE}, "python", "-c", code) == "mine"


def test_the_command_runs_whatever_the_project_on_its_path_holds(run):
    files = {f"flows/{name}.py": "raise SystemExit('wrong')" for name in ("__init__", "cli")}
    assert run(files, "drcore", "--version", PYTHONPATH=".") == version("drcore")

"""The import contracts refuse what they are meant to."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tollgate_cli import bundle

LAYER = bundle.ROOT / "layers" / "common" / "tollgate"


@pytest.mark.slow
def test_a_wrong_import_of_each_kind_breaks_its_contract(tmp_path):
    copy = shutil.copytree(
        LAYER, tmp_path / "tollgate", ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / "base" / "stray.py").write_text(
        "import tollgate.catalog.models\nimport end_users.get\n"
    )
    shutil.copy(bundle.ROOT / "pyproject.toml", tmp_path)
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert "0 kept, 3 broken" in result.stdout


def test_every_folder_of_handlers_is_forbidden_to_the_layer():
    settings = tomllib.loads((bundle.ROOT / "pyproject.toml").read_text())
    forbidden = settings["tool"]["importlinter"]["contracts"][-1]["forbidden_modules"]
    areas = {path.parent.name for path in (bundle.ROOT / "functions").glob("*/__init__.py")}
    assert set(forbidden) == areas | {"functions", "tollgate_cli"}

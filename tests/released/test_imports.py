"""Every module of a release, and every name that its handlers imported, can still be imported."""

import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("imports_*.txt"))


def run(code):
    # In a process of its own, so that the old names cannot serve any other test.
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_imports_work(release):
    assert run(release.read_text() + "print(tollgate.__name__)") == "tollgate"


def test_an_old_path_gives_the_very_same_things():
    code = """
from tollgate import clock
from tollgate.agents.records import names_an_agent
from tollgate.base.reported_costs import drop_costs
from tollgate.billing.money import *
from tollgate.errors import ApiError
from tollgate.base import clock as new_clock, errors, ids, money
from tollgate.providers import reported_costs
print(clock.now is new_clock.now, ApiError is errors.ApiError, to_nano is money.to_nano,
      names_an_agent is ids.names_an_agent, drop_costs is reported_costs.drop_costs)
"""
    assert run(code) == "True True True True True"


@pytest.mark.parametrize(
    "statement",
    [
        "import tollgate.nothing",
        "import tollgate.billing.nothing",
        "from tollgate.ids import nothing",
    ],
)
def test_what_never_existed_is_still_missing(statement):
    assert run(f"try:\n {statement}\nexcept ImportError:\n print('missing')") == "missing"


def test_a_cold_start_does_not_load_the_table():
    code = "import sys, tollgate.inference.pipeline; print('tollgate.old_names' in sys.modules)"
    assert run(code) == "False"

"""The package installs outside the checkout, and its `tollgate dev` passes `tollgate smoke`."""

import sys

from rehearsal.tools import install, run, tollgate_dev
from tollgate_cli import bundle


def start_and_smoke(command, scripts, folder):
    clean = {"PYTHONPATH": "", "XDG_CACHE_HOME": str(folder / "cache")}
    with tollgate_dev(command, folder, **clean) as dev:
        key = {"TOLLGATE_ADMIN_KEY": dev["admin_key"]}
        printed = run(scripts / "tollgate", "smoke", dev["base_url"], cwd=folder, **clean, **key)
    assert "A streamed answer arrives: in " in printed
    assert "a search finds a stored document" in printed


def test_a_git_url(tmp_path):
    """This takes the last commit, so it also shows that nothing needed is ignored by git."""
    tollgate = install(sys.executable, f"git+{bundle.ROOT.as_uri()}", tmp_path)
    start_and_smoke([tollgate, "dev"], tollgate.parent, tmp_path)


def test_the_readmes_first_command_in_a_fresh_clone(tmp_path):
    clone = tmp_path / "clone"
    run("git", "clone", "--quiet", bundle.ROOT, clone)
    start_and_smoke(["scripts/dev"], clone / ".venv" / "bin", clone)

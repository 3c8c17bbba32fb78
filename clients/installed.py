"""Running what clients/install has installed."""

import json
import os
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
PATIENCE_SECONDS = 180

_QUIET = {"DO_NOT_TRACK": "1", "NO_COLOR": "1", "LANG": "C.UTF-8"}


class Client:
    """Its programs inherit nothing from our environment, and start in the empty folder `work`."""

    def __init__(self, group, folder):
        self.installed = HERE.parent / ".tools" / "clients" / group
        assert (self.installed / "pins").exists(), f"Run clients/install {group} first."
        self.home, self.work = folder / "home", folder / "work"
        self.home.mkdir(parents=True, exist_ok=True)
        self.work.mkdir(exist_ok=True)

    def run(self, *command, **environment):
        """The output of a command that must succeed. The group's own programs are first in PATH."""
        own = [self.installed / "bin", self.installed / "node_modules" / ".bin"]
        node = [Path(found).parent] if (found := shutil.which("node")) else []
        path = os.pathsep.join(map(str, [*own, *node, os.defpath]))
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.work,
            env=_QUIET | {"HOME": str(self.home), "PATH": path} | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        assert done.returncode == 0, f"{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
        return done.stdout

    def program(self, name, *arguments, **environment):
        """Run a file of clients/programs, in Python or JavaScript. Its last line is JSON."""
        source = HERE / "programs" / name
        if source.suffix == ".py":
            command = ("python", source)
        else:
            # Node looks for packages from the program's own folder upwards.
            (self.work / "node_modules").unlink(missing_ok=True)
            (self.work / "node_modules").symlink_to(self.installed / "node_modules")
            command = ("node", shutil.copy(source, self.work))
        return json.loads(self.run(*command, *arguments, **environment).splitlines()[-1])

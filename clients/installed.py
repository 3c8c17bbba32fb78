"""Running what clients/install has installed."""

import json
import os
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
PATIENCE_SECONDS = 180

_QUIET = {
    "DO_NOT_TRACK": "1",
    "LANGSMITH_TRACING": "false",
    "OPENAI_AGENTS_DISABLE_TRACING": "1",
    "OPENCODE_DISABLE_AUTOUPDATE": "1",
    "OPENCODE_DISABLE_MODELS_FETCH": "1",
    "NO_COLOR": "1",
    "LANG": "C.UTF-8",
}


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
        packages = self.installed / "node_modules"
        # npm ran no install scripts, and opencode's would have put this binary in `.bin`.
        own = [
            self.installed / "bin",
            *sorted(packages.glob("opencode-linux-*/bin")),
            packages / ".bin",
        ]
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
        shutil.copytree(HERE / "programs", self.work, dirs_exist_ok=True)
        return json.loads(self.script(name, *arguments, **environment).splitlines()[-1])

    def script(self, name, *arguments, **environment):
        """The output of a Python or JavaScript file in `work`."""
        if name.endswith(".py"):
            return self.run("python", name, *arguments, **environment)
        # Node looks for packages from the program's own folder upwards.
        (self.work / "node_modules").unlink(missing_ok=True)
        (self.work / "node_modules").symlink_to(self.installed / "node_modules")
        return self.run("node", name, *arguments, **environment)

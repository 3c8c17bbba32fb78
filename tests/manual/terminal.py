"""A reader's shell, into which the manual's blocks are pasted one after another."""

import os
import re
import select
import signal
import subprocess

_PATIENCE_SECONDS = 90
# curl reads this file by itself, so the commands stay as they are written.
_CURLRC = 'write-out = "%{stderr}[HTTP %{http_code}]\\n"\n'


class Terminal:
    """An unset variable or a failed command ends it."""

    def __init__(self, folder, home):
        (home / ".curlrc").write_text(_CURLRC)
        self._home = home
        self._process = subprocess.Popen(
            ["bash", "-euo", "pipefail"],
            cwd=folder,
            env={"PATH": os.environ["PATH"], "HOME": str(home), "LC_ALL": "C.UTF-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def close(self):
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()

    def paste(self, text):
        """Gives what the commands printed, and the HTTP statuses that curl got."""
        script, out, err = (self._home / name for name in ("block.sh", "out", "err"))
        script.write_text(text)
        self._process.stdin.write(
            '. "$HOME/block.sh" </dev/null >"$HOME/out" 2>"$HOME/err"; echo\n'
        )
        self._process.stdin.flush()
        has_ended, _, _ = select.select([self._process.stdout], [], [], _PATIENCE_SECONDS)
        assert has_ended and self._process.stdout.readline(), "\n".join(
            [text, out.read_text(), err.read_text()]
        )
        return out.read_text(), [int(s) for s in re.findall(r"\[HTTP (\d+)]", err.read_text())]

    def follow(self, blocks):
        """Each block must succeed, and print what its page shows. Only that may be a refusal."""
        for block in (block for block in blocks if block.is_runnable):
            is_python = block.language == "python"
            text = f"python - <<'PYTHON'\n{block.text}PYTHON\n" if is_python else block.text
            printed, statuses = self.paste(text)
            if block.output:
                assert block.printed(printed), f"{text}\n{printed}"
            else:
                assert all(200 <= status < 300 for status in statuses), f"{text}\n{printed}"

"""The README and the manual, as text to run."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]

_FENCE = re.compile(
    r"^```(\w*)\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL
)
# A shell block with one of these is not run, and test_pages.py checks its words instead.
_NOT_RUN = re.compile(
    r"""
      \b(aws|sam)\ |tollgate\ (deploy|bootstrap)|--stack\   # It needs an AWS account,
    | _API_KEY|\ https?://                                  # or another host.
    | \b(pip|npm|npx)\ |scripts/|pytest|tollgate\ dev       # It installs, or starts a stack.
    | examples/                                             # It serves on a fixed port.
    """,
    re.VERBOSE,
)


class Block(NamedTuple):
    language: str
    text: str
    output: str  # What the page says that it prints, if it says.

    @property
    def is_runnable(self):
        return self.language == "python" or (
            self.language == "sh" and not _NOT_RUN.search(self.text)
        )

    def printed(self, text):
        """Whether the text is the page's output, in which `...` is any part of a line."""
        pattern = ".*".join(map(re.escape, self.output.strip().split("...")))
        return bool(re.fullmatch(pattern, text.removeprefix("\N{BYTE ORDER MARK}").strip()))


def all_blocks(page):
    return [Block(*found) for found in _FENCE.findall(page.read_text())]


def blocks(page, language):
    return [block.text for block in all_blocks(page) if block.language == language]


def block_with(name, words):
    (text,) = (block.text for block in all_blocks(ROOT / name) if words in block.text)
    return text


def prose(page):
    return _FENCE.sub("", page.read_text())

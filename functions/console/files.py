"""The console's page and files."""

from pathlib import Path

from tollgate.routes.sites import Site


def _join_styles(files: dict[str, bytes]) -> None:
    """Each request is an invocation, so the style sheets travel as one."""
    sheets = [name for name in files if name.startswith("styles/")]
    files["console.css"] = b"\n".join(files.pop(name) for name in sheets)


CONSOLE = Site(
    Path(__file__).parent,
    # With no policy allowed, the browser refuses every way of turning a string into markup.
    {"require-trusted-types-for": "'script'", "trusted-types": "'none'"},
    _join_styles,
)

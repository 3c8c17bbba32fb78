"""Tollgate: the code that every function shares. docs/architecture.md has its floor plan."""

import sys
from importlib.machinery import ModuleSpec


class _OldNames:
    """The last finder that Python asks, so it costs nothing until an import would have failed."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("tollgate."):
            return None
        from tollgate.old_names import spec_for

        return spec_for(name)


sys.meta_path.append(_OldNames)

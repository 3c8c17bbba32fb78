"""Type names used across the package."""

from typing import Any

Json = dict[str, Any]

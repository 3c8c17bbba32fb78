"""`tollgate verify`: check that a stack's books agree with each other, and rebuild its totals."""

from tollgate_cli.verify.books import rebuild_platform, verify_platform
from tollgate_cli.verify.command import verify
from tollgate_cli.verify.findings import Finding

__all__ = ["Finding", "rebuild_platform", "verify", "verify_platform"]

"""The reference's page and files."""

from pathlib import Path

from tollgate.routes.sites import Site

# Swagger UI's style sheet has its icons inline.
REFERENCE = Site(Path(__file__).parent, {"img-src": "'self' data:"})

"""Fits a request in the Responses format to the model that is to serve it."""

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.model import Target
from tollgate.providers.profiles.lookup import profile_for


def fit_responses(target: Target, body: Json, adjustments: Adjustments) -> Json:
    """A copy that differs only where the model would refuse. Unknown fields stay."""
    refused = ("temperature", "top_p") if profile_for(target).sampling == "none" else ()
    adjustments.note(*(name for name in refused if name in body))
    return {name: value for name, value in body.items() if name not in refused}

"""The operator's corrections to a profile, as the catalog takes and stores them."""

from pydantic import BaseModel, ConfigDict, Field

from tollgate.providers.profiles.profile import Effort, ResponsesUse, Sampling, Vendor


class ProfileOverride(BaseModel):
    """What a model accepts, where that differs from what Tollgate knows. Null changes nothing."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    vendor: Vendor | None = Field(None, description="Whose rules the server follows.")
    sampling: Sampling | None = Field(None, description="When `temperature` and `top_p` pass.")
    efforts: tuple[Effort, ...] | None = Field(None, description="The reasoning levels it has.")
    needs_responses: ResponsesUse | None = Field(
        None, description="Which chat calls the model takes only through the Responses API."
    )

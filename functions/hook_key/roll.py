from pydantic import Field

from tollgate.assistants.hooks.key import roll_hook_key
from tollgate.infra.api_io.models import Input, View
from tollgate.routes import PLATFORM, Request, platform, route


class NoFields(Input):
    """The gateway makes the key: one sent here would be ignored, so it is refused."""


class HookKeyView(View):
    hook_key: str = Field(description="Shown only this once.")


@route("POST", f"{PLATFORM}/hook-key", platform("hook_key.write"), status=201)
def handler(request: Request, body: NoFields) -> HookKeyView:
    """Make a new hook key. It replaces the old one from the very next hook call."""
    return HookKeyView(hook_key=roll_hook_key(request.store))

from tollgate.assistants.hooks.key import remove_hook_key
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", f"{PLATFORM}/hook-key", platform("hook_key.write"))
def handler(request: Request) -> None:
    """Remove the hook key, if there is one. Hook calls then carry no nonce and no signature."""
    remove_hook_key(request.store)

"""Who may call the inference routes. Each handler goes on to check the model that is named."""

from tollgate.identity.access.rules import Access

MODELS = Access(("end_user", "platform"), "models.use", narrowed=True)
MODELS_OR_AGENTS = Access(
    ("end_user", "platform"), "models.use", narrowed=True, alternatives=("agents.use",)
)
CHAT = Access(
    ("end_user", "platform", "public"), "models.use", narrowed=True, alternatives=("agents.use",)
)

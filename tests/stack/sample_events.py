"""The files of events/, and for each request its function and the status that it gets."""

from tollgate_cli import bundle

EVENTS = {path.stem: path for path in (bundle.ROOT / "events").glob("*.json")}
SAMPLES = {
    "chat": ("InferenceChat", 200),
    "chat-stream": ("InferenceChat", 200),
    "create-end-user": ("EndUsersCreate", 201),
    "create-key": ("ApiKeysCreate", 201),
    "create-platform": ("AdminPlatformsCreate", 201),
    "embeddings": ("InferenceEmbeddings", 200),
    "health": ("SystemHealth", 200),
    "list-keys": ("ApiKeysList", 200),
    "revoke-key": ("ApiKeysDelete", 404),  # Until its id is replaced by a real key's.
}

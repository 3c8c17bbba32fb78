"""LiteLLM, Portkey and smg, from where scripts/benchmark installs them, each at its lightest."""

import json
from pathlib import Path

from benchmarks.calls import bearer
from benchmarks.dialects import MODEL
from benchmarks.provider import API_KEY
from tollgate_cli import bundle
from tollgate_cli.local.processes import Child, free_port
from tollgate_cli.local.wire import HOST

TOOLS = bundle.ROOT / ".tools/benchmark"
FIRST_RELEASE = TOOLS / "first-release"

_MASTER_KEY = "sk-benchmark-7c1d0e5a9b3f4a268e47d1c0b5f39a62"
LITELLM_HEADERS = bearer(_MASTER_KEY)


def litellm(folder: Path, provider_url: str) -> Child:
    """With a master key only: no database, so no budgets, limits or logs."""
    upstream = {"model": f"openai/{MODEL}", "api_base": provider_url, "api_key": API_KEY}
    # Without prices it would look for them, and fail, on every call.
    prices = {"input_cost_per_token": 1e-6, "output_cost_per_token": 2e-6}
    settings = {
        "model_list": [{"model_name": MODEL, "litellm_params": upstream | prices}],
        "general_settings": {"master_key": _MASTER_KEY},
        "litellm_settings": {"telemetry": False},
    }
    config, port = folder / "litellm.yaml", free_port()
    config.write_text(json.dumps(settings))
    command = [str(TOOLS / "litellm/bin/litellm"), "--config", str(config)]
    environment = {
        "LITELLM_MODE": "PRODUCTION",
        "LITELLM_LOG": "ERROR",
        "LITELLM_LOCAL_MODEL_COST_MAP": "True",
        "LITELLM_TELEMETRY": "False",
        "DO_NOT_TRACK": "1",
    }
    command += ["--host", HOST, "--port", str(port)]
    return Child("litellm", command, port, folder, environment)


def portkey(folder: Path) -> Child:
    """It has no keys, budgets or limits of its own."""
    modules, port = TOOLS / "portkey/node_modules", free_port()
    server = modules / "@portkey-ai/gateway/build/start-server.js"
    command = ["node", str(server), f"--port={port}", "--headless"]
    return Child("portkey", command, port, folder, {"NODE_ENV": "production"})


def smg(folder: Path, provider_origin: str) -> Child:
    """A relay in Rust, which checks no keys."""
    port = free_port()
    command = [str(TOOLS / "smg/bin/smg"), "launch", "--backend", "openai", "--log-level", "error"]
    command += ["--worker-urls", provider_origin, "--history-backend", "none"]
    command += ["--host", HOST, "--port", str(port)]
    command += ["--prometheus-host", HOST, "--prometheus-port", str(free_port())]
    return Child("smg", command, port, folder, {"DO_NOT_TRACK": "1"})


def portkey_headers(provider_url: str) -> dict[str, str]:
    route = {"x-portkey-provider": "openai", "x-portkey-custom-host": provider_url}
    return bearer(API_KEY) | route

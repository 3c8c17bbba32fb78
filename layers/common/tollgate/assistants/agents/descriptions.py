"""What the API reference says of an agent's fields, alike in requests and in replies."""

_DEFAULT = "A request can override it."

ABOUT = {
    "name": "Shown in the console, in the list of models and in traces.",
    "slug": "Lets private keys call it as `agent:<slug>`.",
    "model": "The slug of the chat model that answers.",
    "system_prompt": "Sent ahead of the caller's messages.",
    "temperature": f"How random the answer is, from 0 to 2. {_DEFAULT}",
    "top_p": f"The share of probability that tokens are drawn from. {_DEFAULT}",
    "top_k": f"How many of the likeliest tokens are drawn from. {_DEFAULT}",
    "presence_penalty": f"Above 0, discourages tokens that have appeared. {_DEFAULT}",
    "frequency_penalty": f"Above 0, discourages tokens by how often they appeared. {_DEFAULT}",
    "stop": f"Texts at which the answer ends. {_DEFAULT}",
    "seed": f"Makes sampling repeatable, where the model can. {_DEFAULT}",
    "reasoning_effort": f"How long the model thinks before it answers. {_DEFAULT}",
    "verbosity": f"How much the model writes. {_DEFAULT}",
    "max_completion_tokens": "The output limit of each model call. A public key cannot raise it.",
    "worker_url": "Your service, which may refuse or rewrite each request and tool call.",
    "collection_ids": "Searched with the last user message, for passages to give the model.",
    "top": "The most passages to retrieve.",
    "min_score": "The least similarity of a passage.",
    "protocol_functions": "Tools that the gateway runs by calling your service.",
    "mcp_app_ids": "MCP apps whose tools the model may call.",
    "max_steps": "The most model calls in a request.",
    "timeout_seconds": "For the whole request. A reply that is not streamed gets at most 290.",
    "hook_timeout_seconds": "For each call to the worker or to a function.",
}

"""What the Python programs share. Their arguments are the models to call."""

import asyncio
import json
import os
import sys

BASE_URL, KEY = os.environ["BASE_URL"], os.environ["END_USER_KEY"]
GREETING, QUESTION = "Say hello.", "Weather in Lyon?"


def weather(city: str) -> str:
    """Look up the weather."""
    return f"Sunny in {city}"


def report(ways, *cases):
    """Print what each case gives on each model. A way turns a model's name into a case's input."""

    async def results():
        return {
            f"{name} {model}": {case.__name__: await case(way(model)) for case in cases}
            for name, way in ways.items()
            for model in sys.argv[1:]
        }

    print(json.dumps(asyncio.run(results())))

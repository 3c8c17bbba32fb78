"""The functions as `sam build` makes them, on Python 3.13."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic_core import from_json

from benchmarks.calls import Question
from benchmarks.peers import TOOLS
from benchmarks.stage import Stage
from tests.support.function_process import Code, FunctionProcess, event_for, route_at
from tollgate_cli import bundle


def built(stage: Stage) -> Any:
    """scripts/benchmark builds the layer, and puts AWS's runtime client beside this Python."""
    functions, bytecode = stage.folder / "task", shutil.ignore_patterns("__pycache__")
    shutil.copytree(bundle.ROOT / "functions", functions, ignore=bytecode, dirs_exist_ok=True)
    return Code(str(TOOLS / "lambda/bin/python"), TOOLS / "layer", functions)


@contextmanager
def cold_call(stage: Stage, code: Any, key: str, question: Question) -> Iterator[list[Any]]:
    """Gives the authorizer's and the handler's processes, once they have answered rightly.

    The handler's starts only when the authorizer has answered, as on AWS.
    """
    route = route_at(stage.stack, question.dialect.path)
    with FunctionProcess(route.authorizer, code, stage.folder) as authorizer:
        event = event_for(
            stage.stack, route.path, key, question.body, lambda it: from_json(authorizer.invoke(it))
        )
        with FunctionProcess(route.function, code, stage.folder) as handler:
            question.require_answer("Tollgate", *handler.ask(event))
            yield [authorizer, handler]

"""What all sources do: filter records, invoke the function, and read its failures."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable

from tollgate.base.types import Json
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.local.filters import passes
from tollgate_cli.local.functions import FunctionError, Functions
from tollgate_cli.local.resources import Endpoints


class Source(ABC):
    def __init__(
        self, mapping: Json, blueprint: Blueprint, endpoints: Endpoints, functions: Functions
    ) -> None:
        self.function = blueprint.function_at(mapping["FunctionName"])
        self.pause: Callable[[float], object] = lambda seconds: None  # Between retries.
        self._mapping = mapping
        self._resolver = blueprint.resolver
        self._endpoints = endpoints
        self._functions = functions

    @abstractmethod
    def poll(self) -> int:
        """Deliver what is waiting. Returns how many records were read."""

    def keep_up(self) -> None:
        """Start on all that is waiting."""
        while self.poll():
            pass

    @abstractmethod
    def skip(self) -> None:
        """Leave undelivered what is waiting."""

    def _passes(self, record: Json) -> bool:
        return passes(self._mapping.get("FilterCriteria", {}), record)

    def _failures(self, records: list[Json], ids: list[str]) -> list[str]:
        """Invoke the function. Returns the ids that it failed on, in the batch's order."""
        try:
            result = self._functions.invoke(
                self.function, json.dumps({"Records": records}).encode()
            )
        except FunctionError:
            return ids
        if "ReportBatchItemFailures" not in self._mapping.get("FunctionResponseTypes", []):
            return []
        reported = result.get("batchItemFailures") if isinstance(result, dict) else None
        failed = {failure.get("itemIdentifier") for failure in reported or []}
        # One identifier that is not in the batch fails all of it.
        return [each for each in ids if each in failed] if failed <= set(ids) else ids

"""Makes ministack's vector search quick enough for a real handbook.

This replaces a private function, which ministack's pinned version makes safe.
"""

from ministack.services import dynamodb

from tollgate.base.types import Json


def speed_up_vectors() -> None:
    respelt_entry = dynamodb._vector_entry

    def entry(table: Json, index: Json, item: Json | None) -> Json | None:
        """ministack would respell each number of each stored vector, on every search."""
        name = index["VectorAttribute"]["AttributeName"]
        if not item or name not in item:
            return None
        keys: Json | None = respelt_entry(
            table, index | {"Dimensions": 0}, item | {name: {"L": []}}
        )
        return keys and keys | {name: item[name]}

    dynamodb._vector_entry = entry

"""The fields of the API reference are described. `-s` prints how many."""

import re

FILLER = "a an and are by for has in is it its of on or s that the their this to was what when"


def words(text):
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    return {
        w.removesuffix("s") for w in re.findall(r"[a-z0-9]+", spaced) if w not in FILLER.split()
    }


def tells_more(schema_name, field_name, description):
    """It has two words beyond the names of the field and its schema, fillers aside."""
    return len(words(description) - words(f"{schema_name} {field_name}")) >= 2


def test_a_description_that_repeats_the_name_does_not_count():
    assert not tells_more("EndUser", "created_at", "When the end user was created.")
    assert tells_more("EndUser", "external_id", "Your own id for them.")


def test_nine_fields_in_ten_have_a_description_that_tells_more_than_the_name(stack):
    schemas = stack.client().get("/openapi.json").json()["components"]["schemas"]
    fields = {
        f"{schema_name}.{name}": tells_more(schema_name, name, field.get("description", ""))
        for schema_name, schema in schemas.items()
        for name, field in schema.get("properties", {}).items()
    }
    print(f"{sum(fields.values())} of {len(fields)} fields")
    lacking = [name for name, is_described in fields.items() if not is_described]
    assert len(lacking) < len(fields) / 10, lacking

"""Bases and field types for what routes take and give."""

import json
import re
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tollgate.base.clock import PeriodEnd, Timestamp
from tollgate.base.errors import Invalid
from tollgate.base.ids import Uuid
from tollgate.base.types import Json

T = TypeVar("T")

_METADATA_BYTES, _METADATA_DEPTH = 16_384, 32
_DEEPEST_OFFSET = 10_000
_CONTROLS = r"\x00-\x1f\x7f-\x9f\u2028\u2029"
# They come along with pasted text, and would make a second id that looks like the first.
ZERO_WIDTH = r"\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff"


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


# Put it last in an Annotated number: pydantic would otherwise read `true` as 1.
NOT_BOOLEAN = BeforeValidator(_refuse_boolean)


def listed(value: object) -> object:
    """For a BeforeValidator of a list of strings that may also be sent as one string."""
    return [value] if isinstance(value, str) else value


def blank_as_none(value: object) -> object:
    """For a BeforeValidator of an optional field: a form sends what was left empty as ""."""
    return None if isinstance(value, str) and not value.strip() else value


def _as_digits(value: object) -> object:
    return str(value) if type(value) is int else value


class Input(BaseModel):
    """A body or a query string. An unknown field is refused: it is usually a misspelt one."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, defer_build=True, hide_input_in_errors=True
    )


class Changes(Input):
    """A PATCH body: an omitted field keeps its value, and only `nullable` ones can be cleared."""

    nullable: ClassVar[frozenset[str]] = frozenset()

    @field_validator("*")
    @classmethod
    def _refuse_null(cls, value: object, info: ValidationInfo) -> object:
        if value is None and info.field_name not in cls.nullable:
            raise ValueError("cannot be null; leave it out to keep its value")
        return value

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.model_fields_set}


class View(BaseModel):
    """What a route shows of a record. A field that is not named here cannot leak."""

    model_config = ConfigDict(
        from_attributes=True, defer_build=True, json_schema_serialization_defaults_required=True
    )

    @classmethod
    def of(cls, record: BaseModel, **more: Any) -> Self:
        return cls.model_validate({**record.__dict__, **more})


class PageQuery(Input):
    page: int = Field(1, ge=1, le=1_000_000, description="The first is 1.")
    limit: int = Field(20, ge=1, le=100, description="How many on a page.")

    @property
    def offset(self) -> int:
        return (self.page - 1) * self.limit


class Page(View, Generic[T]):
    data: list[T] = Field(description="The items on this page.")
    total: int = Field(description="How many there are on all pages together.")
    page: int = Field(description="This page's number. The first is 1.")
    limit: int = Field(description="The most items that a page holds.")


class CursorQuery(PageQuery):
    cursor: Uuid | None = Field(None, description="The `next_cursor` of the page before.")

    def rows_to_skip(self) -> int:
        """Skipped rows are read all the same, so only a cursor goes far back."""
        offset = 0 if self.cursor else self.offset
        if offset >= _DEEPEST_OFFSET:
            raise Invalid("page", f"`page` reaches {_DEEPEST_OFFSET:,} rows back. Use `cursor`.")
        return offset


class PeriodQuery(Input):
    start: Timestamp | None = Field(None, alias="from", description="From this moment on.")
    end: PeriodEnd | None = Field(
        None, alias="to", description="Up to this moment. A bare date includes that whole day."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("`from` must not be later than `to`")
        return self


class CursorPage(Page[T], Generic[T]):
    next_cursor: str | None = Field(description="The next page's `cursor`; null on the last page.")
    total_is_exact: bool = Field(description="False if counting stopped early: there may be more.")


def _depth(value: object) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def bounded_json(value: Json) -> Json:
    if _depth(value) > _METADATA_DEPTH:
        raise ValueError(f"must not be nested more than {_METADATA_DEPTH} levels deep")
    try:
        encoded = json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
    except ValueError:
        raise ValueError("holds a number that is too large") from None
    if len(encoded) > _METADATA_BYTES:
        raise ValueError(f"must be at most {_METADATA_BYTES} bytes of JSON")
    return value


def _without(characters: str) -> AfterValidator:
    def check(text: str) -> str:
        if found := re.search(f"[{characters}]", text):
            raise ValueError(
                "must not hold a line break, or a control or invisible character: "
                f"character {found.start() + 1} is U+{ord(found[0]):04X}"
            )
        return text

    return AfterValidator(check)


ONE_LINE = _without(_CONTROLS)

Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100), ONE_LINE
]
ExternalId = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=255),
    _without(_CONTROLS + ZERO_WIDTH),
    BeforeValidator(_as_digits),
]
Slug = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, to_lower=True, max_length=64, pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$"
    ),
]
Metadata = Annotated[Json, AfterValidator(bounded_json)]

"""The base of every table of keys."""

import os
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

# pydantic parses each class's source to find the docstrings, which only docs/make_reference.py needs.
_DESCRIBED = "NEARLINE_DESCRIBE_KEYS" in os.environ


class Model(BaseModel):
    """A table of keys. The docstring under a key is its entry in the JSON Schema and the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=_DESCRIBED,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return table | {
            key: word
            for key, value in table.items()
            if isinstance(value, str) and key in cls.model_fields
            for word in _choices(cls.model_fields[key].annotation)
            if word.casefold() == value.strip().casefold()
        }


def _choices(annotation: Any) -> Iterator[str]:
    for argument in get_args(annotation):
        if get_origin(annotation) is Literal and isinstance(argument, str):
            yield argument
        yield from _choices(argument)

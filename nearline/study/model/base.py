"""What every table of a study, section or cable file is built from."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    PrivateAttr,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from nearline.keys import Model
from nearline.layers.column_names import ColumnNames
from nearline.messages import Message, say

LARGEST_FAULT_KA = 300


def _resolve_path(value: object, info: ValidationInfo) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise ValueError(say("inputs.give_file"))
    text = str(value).strip()
    # Addresses stay as typed, so that the readers can name and refuse them.
    if "://" in text or text.startswith(("/vsi", "\\\\", "//")):
        return text
    folder = (info.context or {}).get("folder", Path.cwd())
    return str(folder / text.replace("\\", "/"))


def _resolve_layer(value: object, info: ValidationInfo) -> Any:
    return value if hasattr(value, "geometry") else _resolve_path(value, info)


def _citation(value: object) -> str:
    """Text as it is. The built-in norms give a message's key and arguments, to be translated."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        with suppress(KeyError, AttributeError, TypeError):
            return Message(value["key"], {name: item for name, item in value.items() if name != "key"})
    raise ValueError(say("inputs.give_text"))


def _sublayers(value: object) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and value and all(isinstance(name, str) and name for name in value):
        return tuple(value)
    raise ValueError(say("inputs.give_names"))


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(say("inputs.give_number"))
    return value


FileName = Annotated[str, BeforeValidator(_resolve_path)]
LayerName = Annotated[Any, PlainValidator(_resolve_layer), WithJsonSchema({"type": "string"})]
Citation = Annotated[str, PlainValidator(_citation), WithJsonSchema({"type": "string"})]
Sublayers = Annotated[str | tuple[str, ...], BeforeValidator(_sublayers)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_refuse_boolean)]
FaultCurrent = Annotated[Positive, Field(le=LARGEST_FAULT_KA)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_refuse_boolean)]
Factor = Annotated[float, Field(gt=0, le=1), BeforeValidator(_refuse_boolean)]


class Column(Model):
    """A property that each feature takes from a column of its layer."""

    column: str
    """The column's name."""
    scale: Positive | None = None
    """Multiplies a bare number in the column."""
    default: bool | float | str | None = None
    """Stands in where the cell is empty or impossible."""
    values: dict[str, bool | float | str] = {}
    """Turns the column's own words into Nearline's, as in `{ "ж/б" = "overhead_concrete" }`."""
    tag: str | None = None
    """The tag to take, where each cell holds several, as in `cables: 3, voltage: 220000`."""
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @model_validator(mode="after")
    def _keep_folder(self, info: ValidationInfo) -> "Column":
        """A cell may name a file, which is found from the study's folder."""
        self._folder = (info.context or {}).get("folder", self._folder)
        return self


class ScaledColumn(Model):
    """A column of a table, with the unit of its numbers."""

    column: str
    """The column's heading."""
    scale: Positive | None = None
    """Turns a bare number in the column into the key's unit."""


def _text_or(table: type[Model], text: Any) -> Any:
    """A key that is text or a table. Its errors are then those of the form that was given."""
    form = Discriminator(lambda value: "<table>" if isinstance(value, dict | table) else "<text>")
    return Annotated[Annotated[text, Tag("<text>")] | Annotated[table, Tag("<table>")], form]


if TYPE_CHECKING:
    Heading = str | ScaledColumn
else:
    Heading = _text_or(ScaledColumn, str)


class FaultColumns(Model):
    """A table of fault currents whose headings are not the usual ones."""

    table: FileName
    """The file."""
    sublayer: str | None = None
    """The sheet, in a workbook that has several such tables."""
    km: Heading | None = None
    """The column of the distance from the line's start."""
    from_start_ka: Heading | None = None
    """The column of the current 3I₀ that the start feeds."""
    from_end_ka: Heading | None = None
    """The column of the current 3I₀ that the end feeds."""


if TYPE_CHECKING:
    FaultTable = str | FaultColumns
else:
    FaultTable = _text_or(FaultColumns, FileName)


class LayerOptions(Model):
    """How to read a vector layer."""

    where: str | None = None
    """An SQL filter on the layer's columns."""
    sublayer: Sublayers | None = None
    """The layer, folder, sheet or CAD layer to take from a file with several; a list; or `*` for all."""
    crs: str | int | None = None
    """The layer's CRS, where the file has none or a wrong one."""
    encoding: str | None = None
    """The encoding of the layer's text, where it is detected wrongly."""
    swap_axes: bool = False
    """Exchange x and y, where the northing or latitude comes first."""
    columns: ColumnNames | None = None
    """The columns of coordinates, geometry and tower numbers, where their headings are not recognised."""
    accept_as_read: bool = False
    """Let lines pass although a part of the layer was left out, or is doubtful, as the warnings say."""


class LayerSource(LayerOptions):
    """A vector layer."""

    layer: LayerName
    """The file, relative to the study; in Python also a GeoDataFrame."""

    @model_validator(mode="before")
    @classmethod
    def _bare_layer(cls, value: Any) -> Any:
        return value if isinstance(value, dict | BaseModel) else {"layer": value}

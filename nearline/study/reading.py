"""Reading the vector layer that a table of the study names."""

from typing import Any

from nearline.layers.access import Access
from nearline.layers.formats.request import Kind
from nearline.layers.vector import Layer, read_layer


def read_source(source: Any, kind: Kind, access: Access) -> Layer:
    """The layer of any model that has `layer` and the keys of `LayerOptions`."""
    if isinstance(source.layer, Layer):  # a workspace reads each layer once
        return source.layer
    return read_layer(
        source.layer,
        kind,
        access,
        where=source.where,
        sublayer=source.sublayer,
        crs=source.crs,
        encoding=source.encoding,
        swap_axes=source.swap_axes if "swap_axes" in source.model_fields_set else None,
        name_column=getattr(getattr(source, "name", None), "column", None) if kind == "lines" else None,
        columns=source.columns,
        spacing_column=getattr(source, "spacing_column", None),
        accept_as_read=source.accept_as_read,
    )

"""The headings that the user has named, in place of the usual ones."""

from pydantic import model_validator

from nearline.keys import Model
from nearline.messages import say


class ColumnNames(Model):
    """The columns that a layer's geometry is made from, where their headings are not the usual ones."""

    x: str | None = None
    """The longitude or easting, in a table."""
    y: str | None = None
    """The latitude or northing, in a table."""
    end_x: str | None = None
    """The same as `x` for the far end, where each row is a span."""
    end_y: str | None = None
    """The same as `y` for the far end."""
    geometry: str | None = None
    """WKT, EWKT, GeoJSON or hexadecimal WKB, in a table."""
    line: str | None = None
    """The line that a tower belongs to."""
    order: str | None = None
    """The tower's number."""

    @model_validator(mode="after")
    def _come_in_pairs(self) -> "ColumnNames":
        if (
            bool(self.x) != bool(self.y)
            or bool(self.end_x) != bool(self.end_y)
            or (self.end_x and not self.x)
        ):
            raise ValueError(say("inputs.columns_in_pairs"))
        if self.x and self.geometry:
            raise ValueError(say("inputs.points_or_geometry"))
        if self.x and len({self.x, self.y, self.end_x, self.end_y} - {None}) != (4 if self.end_x else 2):
            raise ValueError(say("inputs.columns_differ"))
        return self

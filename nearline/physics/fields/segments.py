"""Straight segments of wire, in three dimensions: x and y in plan, z up from the ground.

A segment's strength is its current for the magnetic field, in A/m, and its charge per metre over ε₀ for
the electric field, in V/m.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.physics.constants import Array, ComplexArray

# Wires are summed three at a time, which saves most of the adding.
SET = 3
# A segment's row: its start, direction and length, and its strength over 4π.
LENGTH, REAL, IMAG = 6, 7, 8
# A block's row: the ends of its chord in plan, and two distances from that chord.
CLOSEST, FARTHEST = 4, 5

# A label packs four numbers, so that labels sort by line, state, group and lift.
_STATES, _GROUPS, LIFTS = 2**16, 2**16, 2**8


def label(
    line: int | Indices, state: int | Indices, group: int | Indices, lift: int | Indices = 0
) -> Indices:
    """Names the field that a segment adds to.

    A line is in one state at a time. The phases of its groups are unknown to each other. A group's wires
    hang at whichever lift gives it the most field. What has lift 0 counts at every lift.
    """
    number = ((np.asarray(line, np.int64) * _STATES + state) * _GROUPS + group) * LIFTS + lift
    return np.asarray(number, np.int64)


def unpacked(labels: Indices) -> tuple[Indices, Indices, Indices]:
    """The line, the state and the group."""
    rest, group = np.divmod(labels // LIFTS, _GROUPS)
    return *np.divmod(rest, _STATES), group


@dataclass(frozen=True, eq=False)
class Segments:
    """Rows of segments, three to a set, and a label for each set. The sets are in blocks of so many `counts`.

    A block is taken or left whole, as one phase without the others would give far too much. It is left out
    from its farthest distance on. Within its closest, the next so many `finer` blocks stand in for it.
    """

    rows: Array
    labels: Indices
    blocks: Array
    counts: Indices
    finer: Indices

    @classmethod
    def between(
        cls, start_m: Array, end_m: Array, strength: ComplexArray, labels: Indices | None = None
    ) -> "Segments":
        """As one block, which counts everywhere. Segments of no length fill the last set."""
        rows, step = np.zeros((-(-len(strength) // SET), SET, 9)), end_m - start_m
        own = rows.reshape(-1, 9)[: len(strength)]
        length = np.sqrt(np.einsum("ij,ij->i", step, step))
        own[:, :3], own[:, 3:6], own[:, LENGTH] = start_m, step / np.maximum(length, 1e-9)[:, None], length
        own[:, REAL], own[:, IMAG] = strength.real / (4 * np.pi), strength.imag / (4 * np.pi)
        labels = np.zeros(len(rows), np.int64) if labels is None else labels
        return cls(rows, labels, np.array([[0, 0, 0, 0, 0, np.inf]]), np.array([len(rows)]), np.array([0]))

    @classmethod
    def joined(cls, parts: Sequence["Segments"]) -> "Segments":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.rows)

    def part(self, rows: slice, blocks: slice) -> "Segments":
        return Segments(
            self.rows[rows], self.labels[rows], self.blocks[blocks], self.counts[blocks], self.finer[blocks]
        )

    def only(self, kept: Mask) -> "Segments":
        block = np.repeat(np.arange(len(self.counts)), self.counts)
        counts = np.bincount(block[kept], minlength=len(self.counts))
        return replace(self, rows=self.rows[kept], labels=self.labels[kept], counts=counts)

    def turned(self, angle_deg: float, labels: Indices) -> "Segments":
        """The same segments under other labels, with every strength advanced in phase."""
        rows = self.rows.copy()
        strength = (rows[..., REAL] + 1j * rows[..., IMAG]) * np.exp(1j * np.radians(angle_deg))
        rows[..., REAL], rows[..., IMAG] = strength.real, strength.imag
        return replace(self, rows=rows, labels=labels)

"""Coupling tables of power conductors with the conductors of a wire, packed for the kernels."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nearline.arrays import Complexes1, Complexes2, Floats1, Ints1, Ints2
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray

if TYPE_CHECKING:
    from nearline.physics.coupling import Coupling

_NONE, _SIZE = np.empty(0), attrgetter("size")


class Facing(NamedTuple):
    """The tables side by side. Row k of `first` is where table k starts in `power_m`, `wire_m` and `ohms`.

    `wire_m` are edges on the wire's one chainage. They rise through the tables of one power conductor.
    """

    first: Ints2
    power_m: Floats1
    wire_m: Floats1
    ohms: Complexes1

    @classmethod
    def of(cls, tables: Sequence["Coupling"], offsets_m: ArrayLike) -> "Facing":
        """`offsets_m` are where each table's telecom conductor starts."""
        power_m, wire_m = [own.power_edges_m for own in tables], [own.telecom_edges_m for own in tables]
        ohms = [own.ohms for own in tables]
        counts = np.array([[0, *map(len, power_m)], [0, *map(len, wire_m)], [0, *map(_SIZE, ohms)]])
        return cls(
            counts.T.cumsum(axis=0).copy(),
            np.concatenate([_NONE, *power_m]),
            np.concatenate([_NONE, *wire_m]) + np.repeat(offsets_m, counts[1, 1:]),
            np.concatenate([_NONE, *ohms], axis=None, dtype=complex),
        )

    def runs(
        self, first_table: Ints1, after_tables: Ints1, from_m: Array, to_m: Array
    ) -> tuple[Ints1, Array, ComplexArray, Array]:
        """A run along the wire for each range of tables, with the power conductor between two chainages.

        It gives each run's count of edges; then, for all in a row, those edges, the ohms gathered up to
        each, and the summed sizes of the stretch that ends there.
        """
        counts = self.first[after_tables, 1] - self.first[first_table, 1]
        total = counts.sum()
        edges_m, ohms, sizes_ohm = np.empty(total), np.zeros(total, dtype=complex), np.zeros(total)
        _runs(self, first_table, after_tables, from_m, to_m, edges_m, ohms, sizes_ohm)
        return counts, edges_m, ohms, sizes_ohm

    def summed(self) -> "Summed":
        """Of one power conductor's tables."""
        summed = Summed(self._replace(ohms=np.empty_like(self.ohms)), np.zeros(len(self.power_m)))
        _sum(self.ohms, summed)
        return summed


class Summed(NamedTuple):
    """Tables whose every row includes those before it; and the summed sizes up to each power edge."""

    facing: Facing
    size_ohm: Floats1

    def gathered(self, power_m: Array, edges_m: Array) -> ComplexArray:
        """Ohms between the conductor, from its start up to each chainage, and stretches of the wire."""
        ohms = np.empty((len(power_m), len(edges_m) - 1), dtype=complex)
        room = np.empty(len(self.facing.wire_m), dtype=complex)
        _gathered(self.facing, np.array(power_m, dtype=float), np.array(edges_m, dtype=float), room, ohms)
        return ohms


def resampled_runs(
    first: Ints1, at_m: Array, running: ComplexArray, runs: Ints1, edges_m: Array
) -> ComplexArray:
    """A row for each of these runs of a running sum, with what it gains between each two edges.

    Run k has the places and sums from `first[k]` up to `first[k + 1]`.
    """
    found = np.empty((len(runs), len(edges_m) - 1), dtype=complex)
    _resampled_runs(first, at_m, running, runs, edges_m, found)
    return found


@inner
def gather_up_to(
    summed: Facing, power_m: float, edges_m: Floats1, room: Complexes1, ohms: Complexes1
) -> None:
    """One row of `Summed.gathered`."""
    running = 0j
    for table in range(len(summed.first) - 1):
        edge, cell = summed.first[table, 1], summed.first[table, 2]
        columns = summed.first[table + 1, 1] - edge - 1
        row, share = _place(summed, table, power_m)
        room[edge] = running
        for j in range(columns):
            at = cell + row * columns + j
            before = summed.ohms[at - columns] if row else 0j
            running += before + share * (summed.ohms[at] - before)
            room[edge + j + 1] = running
    _resample(summed.wire_m, room, edges_m, ohms)


@inner
def size_up_to(summed: Summed, power_m: float) -> float:
    """A bound on the coupling of any part of the wire with the conductor up to this chainage."""
    size_ohm = 0.0
    for table in range(len(summed.facing.first) - 1):
        row, share = _place(summed.facing, table, power_m)
        at = summed.facing.first[table, 0] + row
        size_ohm += summed.size_ohm[at] + share * (summed.size_ohm[at + 1] - summed.size_ohm[at])
    return size_ohm


@inner
def _place(facing: Facing, table: int, power_m: float) -> tuple[int, float]:
    """The table's row that holds a chainage, and how far along it that lies."""
    low, high = facing.first[table, 0], facing.first[table + 1, 0] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if facing.power_m[middle] < power_m:
            low = middle
        else:
            high = middle
    share = (power_m - facing.power_m[low]) / (facing.power_m[high] - facing.power_m[low])
    return low - facing.first[table, 0], min(max(share, 0.0), 1.0)


@inner
def _resample(at_m: Floats1, running: Complexes1, edges_m: Floats1, found: Complexes1) -> None:
    after, before = 0, 0j
    for k in range(len(edges_m)):
        while after < len(at_m) and at_m[after] <= edges_m[k]:
            after += 1
        here = running[after - 1] if after else 0j
        if 0 < after < len(at_m):
            share = (edges_m[k] - at_m[after - 1]) / (at_m[after] - at_m[after - 1])
            here += share * (running[after] - here)
        if k:
            found[k - 1] = here - before
        before = here


@compiled
def _resampled_runs(
    first: Ints1, at_m: Floats1, running: Complexes1, runs: Ints1, edges_m: Floats1, found: Complexes2
) -> None:
    for k in range(len(runs)):
        start, stop = first[runs[k]], first[runs[k] + 1]
        _resample(at_m[start:stop], running[start:stop], edges_m, found[k])


@compiled
def _gathered(summed: Facing, power_m: Floats1, edges_m: Floats1, room: Complexes1, ohms: Complexes2) -> None:
    for k in range(len(power_m)):
        gather_up_to(summed, power_m[k], edges_m, room, ohms[k])


@compiled
def _sum(ohms: Complexes1, summed: Summed) -> None:
    first, sums = summed.facing.first, summed.facing.ohms
    for table in range(len(first) - 1):
        columns, at = first[table + 1, 1] - first[table, 1] - 1, first[table, 2]
        for edge in range(first[table, 0] + 1, first[table + 1, 0]):
            size_ohm = summed.size_ohm[edge - 1]
            for _ in range(columns):
                z = ohms[at]
                sums[at] = z + sums[at - columns] if edge > first[table, 0] + 1 else z
                size_ohm += math.sqrt(z.real * z.real + z.imag * z.imag)
                at += 1
            summed.size_ohm[edge] = size_ohm


@compiled
def _runs(
    facing: Facing,
    first_table: Ints1,
    after_tables: Ints1,
    from_m: Floats1,
    to_m: Floats1,
    edges_m: Floats1,
    ohms: Complexes1,
    sizes_ohm: Floats1,
) -> None:
    at = 0
    for run in range(len(first_table)):
        running = 0j
        for table in range(first_table[run], after_tables[run]):
            _add_rows(facing, table, from_m[run], to_m[run], ohms[at + 1 :], sizes_ohm[at + 1 :])
            for edge in range(facing.first[table, 1], facing.first[table + 1, 1]):
                running += ohms[at]
                ohms[at], edges_m[at] = running, facing.wire_m[edge]
                at += 1


@inner
def _add_rows(
    facing: Facing, table: int, from_m: float, to_m: float, ohms: Complexes1, sizes_ohm: Floats1
) -> None:
    """For each of a table's columns, what lies between two chainages."""
    first, power_m = facing.first, facing.power_m
    columns = first[table + 1, 1] - first[table, 1] - 1
    for row in range(first[table, 0], first[table + 1, 0] - 1):
        cell = first[table, 2] + (row - first[table, 0]) * columns
        inside_m = min(power_m[row + 1], to_m) - max(power_m[row], from_m)
        share = inside_m / (power_m[row + 1] - power_m[row])
        for j in range(columns if share > 0 else 0):
            z = share * facing.ohms[cell + j]
            ohms[j] += z
            sizes_ohm[j] += math.sqrt(z.real * z.real + z.imag * z.imag)

"""Currents and voltages of the screens of a whole line, from the impedance matrix of its conductors.

The line is a chain of runs, each between two earthing points. A run is cut into minor sections by the
joints at which its screens are crossed, and those into pieces over which nothing changes. Capacitive
currents are left out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearline.physics.cables.construction import Scheme
from nearline.physics.constants import MU0_H_PER_M, Array, ComplexArray


@dataclass(frozen=True)
class Run:
    """Edges are the chainages of its ends and of its cross-bonding joints."""

    scheme: Scheme
    edges_m: tuple[float, ...]
    open_at_start: bool = False  # of a single-point run


@dataclass(frozen=True, eq=False)
class Piece:
    """`impedance` is in Ω/m among the screens, then the continuity conductor, without their resistance."""

    start_m: float
    end_m: float
    run: int
    section: int  # counted within its run
    impedance: ComplexArray


@dataclass(frozen=True, eq=False)
class Network:
    runs: Sequence[Run]
    pieces: Sequence[Piece]
    phases: int
    cables: int
    resistance_ohm_per_m: Array  # of each screen, then of the continuity conductor


@dataclass(frozen=True, eq=False)
class Solution:
    """Indexed by case, by piece, and by screen with the continuity conductor last."""

    current_a: ComplexArray
    start_v: ComplexArray
    end_v: ComplexArray
    earthing_v: ComplexArray | None = None  # by case and earthing point


def carson_depth(resistivity_ohm_m: float, frequency_hz: float) -> float:
    """The depth of the one conductor that stands in for the earth, for wires much closer than it."""
    return 1.8514 * math.sqrt(resistivity_ohm_m / (2 * math.pi * frequency_hz * MU0_H_PER_M))


def earth_impedances(
    points: Array, radii_m: Array, return_depth_m: float, frequency_hz: float
) -> ComplexArray:
    """Ω/m among wires at these points, with these geometric mean radii.

    A core couples to everything, its own screen included, exactly as its screen does.
    """
    apart = np.linalg.norm(points[:, None] - points[None], axis=2)
    distance = np.maximum(apart, np.maximum(radii_m[:, None], radii_m))
    return frequency_hz * MU0_H_PER_M * (math.pi / 4 + 1j * np.log(return_depth_m / distance))


def transposed(impedance: ComplexArray, cables: int) -> ComplexArray:
    """The mean over the three places that each cable of a regularly transposed circuit takes."""
    orders = [_shifted(len(impedance), cables, 3, shift) for shift in range(3)]
    return np.mean([impedance[np.ix_(order, order)] for order in orders], axis=0)


def solve(
    network: Network,
    core_a: ComplexArray,
    earthing_ohm: Array | None = None,
    through_earth: bool = True,
    between_ends: bool = False,
) -> Solution:
    """Solve for each row of core currents.

    `earthing_ohm` is the resistance of each earthing point, zero by default as in the standard. Without
    `through_earth` the whole current returns in the metal, and voltages are those to the metal return.
    With `between_ends` the cores' net current leaves the first earthing point and enters the last.
    """
    size, pieces, cases = len(network.resistance_ohm_per_m), network.pieces, len(core_a)
    blocked = 0.0 if through_earth else 100.0  # Ω/m: far above any metal's resistance

    # Each piece's ohms and EMFs, in the order of the paths that the screens follow through their run.
    orders = np.array([_shifted(size, network.cables, network.phases, piece.section) for piece in pieces])
    lengths = np.array([piece.end_m - piece.start_m for piece in pieces])[:, None, None]
    coupled = (
        np.array([p.impedance[order] for p, order in zip(pieces, orders, strict=True)]) + blocked
    ) * lengths
    ohms = (
        np.take_along_axis(coupled, orders[:, None], axis=2) + np.diag(network.resistance_ohm_per_m) * lengths
    )
    emfs = coupled[:, :, : network.cables] @ core_a.T
    run_of = np.array([piece.run for piece in pieces])
    firsts = np.searchsorted(run_of, np.arange(len(network.runs)))
    loops, loop_emfs = np.add.reduceat(ohms, firsts), np.add.reduceat(emfs, firsts)

    # Each run's currents are linear in the voltage between its ends, which leaves a chain of nodes.
    solved = np.zeros((len(firsts), size, cases + 1), dtype=complex)
    for r, run in enumerate(network.runs):
        closed = slice(network.cables if run.scheme == "single_point" else 0, size)
        sides = np.column_stack([-loop_emfs[r], np.ones(size)])
        solved[r, closed] = np.linalg.solve(loops[r, closed, closed], sides[closed])
    driven, admittance = solved[..., :-1], solved[..., -1:]
    nodes = np.zeros((len(firsts) + 1, cases), dtype=complex)
    if earthing_ohm is not None:
        in_metal = driven.sum(axis=1) + between_ends * core_a.sum(axis=1)
        nodes = _earthing_voltages(earthing_ohm, admittance.sum(axis=(1, 2)), in_metal)
    currents = (driven - admittance * np.diff(nodes, axis=0)[:, None])[run_of]

    # Follow each path from its earthed end.
    drops = ohms @ currents + emfs
    fallen = np.cumsum(drops, axis=0)
    fallen -= (fallen - drops)[firsts][run_of]
    open_start = np.array([run.open_at_start for run in network.runs])[:, None, None]
    at_start = np.where(open_start, nodes[1:, None] + np.add.reduceat(drops, firsts), nodes[:-1, None])
    end_v = at_start[run_of] - fallen
    by_cable = np.argsort(orders, axis=1)[:, :, None]
    current_a, start_v, end_v = (
        np.take_along_axis(x, by_cable, axis=1).transpose(2, 0, 1) for x in (currents, end_v + drops, end_v)
    )
    return Solution(current_a, start_v, end_v, nodes.T)


def _earthing_voltages(earthing_ohm: Array, admittance: ComplexArray, driven_a: ComplexArray) -> ComplexArray:
    """Each earthing point's resistance times the current that its two runs bring to it."""
    from scipy.linalg import solve_banded  # slow to import, and needed only for cables

    before, after = earthing_ohm * np.append(0, admittance), earthing_ohm * np.append(admittance, 0)
    bands = [-np.roll(after, 1), 1 + before + after, -np.roll(before, -1)]
    arriving = -np.diff(driven_a, axis=0, prepend=0, append=0)
    return solve_banded((1, 1), bands, earthing_ohm[:, None] * arriving)


def _shifted(size: int, cables: int, phases: int, shift: int) -> np.ndarray:
    """The cable that each path has reached after passing this many times to the next phase."""
    order = np.arange(size)
    order[:cables] += (order[:cables] + shift) % phases - order[:cables] % phases
    return order

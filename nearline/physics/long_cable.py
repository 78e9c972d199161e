"""A cable core long enough for its capacitance to matter (Rules 2-18 and appendix 1)."""

import cmath

import numpy as np

from nearline.arrays import Indices
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.wire_network import Stretches


def propagation_per_m(series_ohm_per_m: complex, shunt_s_per_m: complex) -> complex:
    """γ of the circuit of one core and the earth."""
    return cmath.sqrt(series_ohm_per_m * shunt_s_per_m)


def open_end_shares(edges_m: Array, gamma_per_m: complex) -> ComplexArray:
    """What reaches the open last edge of each stretch's EMF, when the first edge is earthed.

    This is ch γl_c / ch γl₀ of (2-3), averaged over each stretch as in (П1-11).
    """
    x, whole = gamma_per_m * (edges_m - edges_m[0]), gamma_per_m * (edges_m[-1] - edges_m[0])
    # sh x / ch γl₀, written so that it cannot overflow.
    ratio = (np.exp(x - whole) - np.exp(-x - whole)) / (1 + np.exp(-2 * whole))
    return np.diff(ratio) / np.diff(x)


class CableLadder:
    """The telegraph equations (П1-7) on a branching cable, solved exactly for an even EMF in each stretch.

    Its cores are taken to have the same series impedance throughout, which then cancels.
    """

    def __init__(self, stretches: Stretches, gamma_per_m: ComplexArray) -> None:
        # Imported here, as few studies have a long cable.
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        spans, first = stretches.spans, stretches.first + np.arange(len(stretches.first))
        node = spans.node_count + np.arange(first[-1])
        node[first[:-1]], node[first[1:] - 1] = spans.start, spans.end
        _, self._point_of_node, node = np.unique(node, return_index=True, return_inverse=True)
        columns = np.arange(len(gamma_per_m))
        a, b = node[columns + stretches.span], node[columns + stretches.span + 1]
        turn = gamma_per_m * stretches.length_m
        own, across = gamma_per_m / np.tanh(turn), -gamma_per_m / np.sinh(turn)
        places = np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])
        self._solver = splu(csc_array((np.concatenate([own, own, across, across]), places)))
        per_m = 1 / stretches.length_m
        self._drive = csc_array((np.append(-per_m, per_m), (np.append(a, b), np.tile(columns, 2))))
        self._ends = np.flatnonzero(np.bincount(np.append(a, b)) == 1)

    def peak_v(self, emf_v: ComplexArray) -> tuple[Array, Indices]:
        """For rows of each stretch's EMF: the highest voltage to earth, the earthed end and that place."""
        floating_v = self._solver.solve(np.asarray(self._drive @ emf_v.T, dtype=complex))
        volts, nodes = np.zeros(len(emf_v)), np.zeros((len(emf_v), 2), dtype=np.int64)
        for end in self._ends.tolist():
            response = self._solver.solve(np.eye(1, len(floating_v), end, dtype=complex)[0])
            earthed_v = np.abs(floating_v - np.outer(response / response[end], floating_v[end]))
            higher = ~(earthed_v.max(axis=0) <= volts)
            volts[higher] = earthed_v.max(axis=0)[higher]
            nodes[higher, 0], nodes[higher, 1] = end, earthed_v.argmax(axis=0)[higher]
        return volts, self._point_of_node[nodes]

"""The distance at which a parallel telecom line just meets its limit."""

import numpy as np

from nearline.physics.constants import Array
from nearline.physics.coupling import FaultCurrents

_FAULTS = np.linspace(0, 1, 9)


def parallel_emf_v(
    chainage_m: Array, z_ohm_per_m: Array, length_m: float, currents: FaultCurrents, is_fault: bool
) -> Array:
    """The worst EMF in a parallel line centred on each chainage (rows), at each distance (columns).

    The chainages are even and span the power line. Near its ends, the telecom line stays wholly beside it.
    """
    whole, step = chainage_m[-1], chainage_m[1]
    length = min(length_m, whole)
    summed = np.zeros_like(z_ohm_per_m)
    # The soil may change anywhere within a step, so the worse end stands for it.
    summed[1:] = np.cumsum(np.maximum(z_ohm_per_m[1:], z_ohm_per_m[:-1]), axis=0) * step
    faults = np.clip(chainage_m - length / 2, 0, whole - length)[:, None] + length * _FAULTS
    k = np.minimum((faults / step).astype(int), len(chainage_m) - 2)
    ohms = summed[k] + (faults / step - k)[..., None] * (summed[k + 1] - summed[k])
    if not is_fault:
        return currents.largest_a * (ohms[:, -1] - ohms[:, 0])
    # A fault farther from the feeding end passes its current along the same stretch.
    i1, i2 = currents.passing().at(faults)
    return np.maximum(i1[..., None] * (ohms - ohms[:, :1]), i2[..., None] * (ohms[:, -1:] - ohms)).max(axis=1)


def between_rungs(values: Array, rungs_m: Array, distances_m: Array) -> Array:
    """Rows that have a value at each rung, at other distances. They run evenly in the logarithm."""
    numbers = np.arange(len(rungs_m))
    places = np.interp(np.log(distances_m), np.log(rungs_m), numbers)
    return values @ np.maximum(1 - np.abs(places - numbers[:, None]), 0)


def distance_at_limit_m(distances_m: Array, shares: Array) -> Array:
    """For each row of shares of a limit at rising distances: beyond what distance they stay under 1."""
    over = shares > 1
    last = np.minimum(shares.shape[1] - 1 - over[:, ::-1].argmax(axis=1), shares.shape[1] - 2)
    near, far = (np.log(shares[np.arange(len(shares)), last + n] + 1e-30) for n in (0, 1))
    along = np.clip(near / np.maximum(near - far, 1e-12), 0, 1)
    return over.any(axis=1) * distances_m[last] * (distances_m[last + 1] / distances_m[last]) ** along

"""Which sites may stay idle, where the order of firing is not known.

The wire is then solved with every site earthed. An idle site is the same as an earthed one whose current is
fed back in, and its voltage is below the striking voltage, which bounds what it adds anywhere. One that would
need a higher voltage is sure to fire.
"""

import numpy as np

from nearline.physics.arresters.wire import Singles, sizes_of

# A site may be idle for a fault between two that are tried, so its part fades out over this much voltage.
_FADING_SHARE = 0.04
# Each site that is found to fire leaves its neighbours less room to stay idle. Any pass gives a bound.
_PASSES = 4
# Smaller transfers are raised to this, since the arithmetic of vanishing numbers is slow.
LEAST_TRANSFER = 1e-12


def idle_voltages(transfers: Singles, striking: Singles, lowest: Singles) -> tuple[Singles, Singles]:
    """For each site (rows) and state: the most voltage at which it may idle, and what the others then add.

    `transfers` is what each site (rows) gains for a volt on an idle one: sites × parts × sites. `lowest` is
    each site's voltage with all of them earthed.
    """
    own = np.arange(len(transfers))
    from_others = np.maximum(sizes_of(transfers), LEAST_TRANSFER)
    from_others[own, own] = 0
    left = np.hypot(1 - transfers[own, 0, own], transfers[own, 1, own])
    beyond_own = lowest - left[:, None] * striking
    idle = np.tile(striking, (len(own), 1))
    for _ in range(_PASSES):
        excess = beyond_own - from_others @ idle
        idle = striking * np.clip(1 - excess / _FADING_SHARE, 0, 1)
    return idle, from_others @ idle

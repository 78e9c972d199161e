"""What sites that may not fire can add.

Where the EMF is known only within a bound, so is the order of firing. The wire is then solved with every site
earthed. An idle site is the same as an earthed one whose current is fed back in, and its voltage is below the
striking voltage, which bounds what it adds anywhere. One that would need a higher voltage is sure to fire.
"""

import numpy as np

from nearline.physics.arresters.nodal import Equations
from nearline.physics.arresters.wire import Singles
from nearline.physics.constants import Array

# A site may be idle for a fault between two that are tried, so its part fades out over this much voltage.
_FADING_SHARE = 0.04
# Each site that is found to fire leaves its neighbours less room to stay idle. Any pass gives a bound.
_PASSES = 4
# Smaller transfers are raised to this, since the arithmetic of vanishing numbers is slow.
_LEAST_TRANSFER = 1e-12


def added_by_idle_sites(
    equations: Equations, siemens: Array, striking: Singles, lowest: Singles
) -> tuple[Singles, Singles]:
    """At each node and on each earthing, by state. `lowest` is each site's voltage with all earthed."""
    nodes, sites = equations.site_nodes, np.arange(len(siemens))
    fed = np.zeros((equations.node_count, 2, len(sites)))
    fed[nodes, 0, sites] = siemens
    volts = equations.earthed(fed, siemens)
    transfers = np.maximum(np.hypot(volts[:, 0], volts[:, 1]), _LEAST_TRANSFER)
    from_others = transfers[nodes]
    from_others[sites, sites] = 0
    left = np.hypot(1 - volts[nodes, 0, sites], volts[nodes, 1, sites])
    beyond_own = lowest - left[:, None] * striking
    idle = np.tile(striking, (len(sites), 1))
    for _ in range(_PASSES):
        excess = beyond_own - from_others @ idle
        idle = striking * np.clip(1 - excess / _FADING_SHARE, 0, 1)
    return transfers @ idle, from_others @ idle

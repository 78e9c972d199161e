"""A quick test of a very long wire: the best that can be built around its hardest place."""

import numpy as np

from nearline.arrays import Mask
from nearline.physics.arresters.design import Design, Faults, survey
from nearline.physics.arresters.placement import Ground
from nearline.physics.arresters.sizing import Sizer, Trial

# The EMF is averaged over this length. Sites are densest within one reach, and judged within another.
_AVERAGED_M, _DENSE_REACH_M, _JUDGED_REACH_M = 4e3, 25e3, 6e3
_SITES_ELSEWHERE = 150


def hardest_places(ground: Ground) -> tuple[Mask, Mask]:
    """The points to judge, and those around them. An earthing's voltage grows as the root of the soil."""
    gathered, along_m = ground.gathers.cumsum(), ground.along_m
    before, after = (np.interp(along_m + sign * _AVERAGED_M / 2, along_m, gathered) for sign in (-1, 1))
    hardness = (after - before) * np.sqrt([soil.top_ohm_m for soil in ground.soil]) * ground.is_place
    apart_m = np.linalg.norm(ground.xyz_m - ground.xyz_m[hardness.argmax()], axis=1)
    return apart_m <= _JUDGED_REACH_M, apart_m <= _DENSE_REACH_M


def at_best(sizer: Sizer, faults: Faults, is_judged: Mask, is_dense: Mask) -> Design:
    """With every earthing at its lowest. The load has no margin, and is zero where it is not judged."""
    ground = sizer.ground
    elsewhere = ground.gathers * _SITES_ELSEWHERE / ground.gathers.sum()
    sites = ground.spread(np.where(is_dense, ground.wire.length_m, elsewhere))
    layout = sizer.lay_out(sites, np.zeros(len(is_judged)))
    on_wire, on_earthings, _ = survey(layout.circuit, faults, layout.siemens[:, -1].copy(), 0.0)
    prices, no_stress = sizer.prices(layout, layout.top), np.zeros(len(sites))
    return Design(
        Trial(layout, layout.top, prices, on_wire.share * is_judged, no_stress), on_wire, on_earthings
    )

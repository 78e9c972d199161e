"""A quick test of a very long wire: the best that can be built around its hardest place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.physics.arresters.circuit import Circuit
from nearline.physics.arresters.design import Design, Envelope, Faults, survey
from nearline.physics.arresters.placement import Ground
from nearline.physics.arresters.sizing import Sizer, Trial

# The EMF is averaged over this length. Sites are densest within one reach, and judged within another.
_AVERAGED_M, _DENSE_REACH_M, _JUDGED_REACH_M = 4e3, 25e3, 6e3
_SITES_ELSEWHERE = 150


@dataclass(frozen=True, eq=False)
class HotSpot:
    """The points to judge, and the sites: as dense as they may be around those, and a few elsewhere."""

    ground: Ground
    is_judged: Mask
    sites: Indices

    @classmethod
    def of(cls, ground: Ground) -> "HotSpot":
        """An earthing's voltage grows as the root of the soil's resistivity."""
        gathered, along_m = ground.gathers.cumsum(), ground.along_m
        before, after = (np.interp(along_m + sign * _AVERAGED_M / 2, along_m, gathered) for sign in (-1, 1))
        hardness = (after - before) * np.sqrt([soil.top_ohm_m for soil in ground.soil]) * ground.is_place
        apart_m = np.linalg.norm(ground.xyz_m - ground.xyz_m[hardness.argmax()], axis=1)
        elsewhere = ground.gathers * _SITES_ELSEWHERE / ground.gathers.sum()
        sites = ground.spread(np.where(apart_m <= _DENSE_REACH_M, ground.wire.length_m, elsewhere))
        return cls(ground, apart_m <= _JUDGED_REACH_M, sites)

    @cached_property
    def points(self) -> Indices:
        """Those judged, and the circuit's nodes. Of the EMF between two others, only the sum matters."""
        wire = self.ground.wire
        return np.union1d(np.flatnonzero(self.is_judged | wire.is_node | (wire.junction >= 0)), self.sites)

    def at_best(self, sizer: Sizer, faults: Faults) -> Design:
        """With every earthing at its lowest. The load has no margin, and is zero where it is not judged.

        `faults` have their EMFs at `points`.
        """
        layout = sizer.lay_out(self.sites, np.zeros(len(self.is_judged)))
        circuit = Circuit(self.ground.wire.only(self.points), self.points.searchsorted(self.sites))
        found, on_earthings, _ = survey(circuit, faults, layout.siemens[:, -1].copy(), 0.0)
        on_wire = Envelope.empty(len(self.is_judged))
        on_wire.share[self.points], on_wire.source[self.points] = found.share, found.source
        prices, no_stress = sizer.prices(layout, layout.top), np.zeros(len(self.sites))
        trial = Trial(layout, layout.top, prices, on_wire.share * self.is_judged, no_stress)
        return Design(trial, on_wire, on_earthings)

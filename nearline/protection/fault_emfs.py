"""The EMFs along a wire for many faults on one span, in all the network's states at once."""

from dataclasses import dataclass, replace

import numpy as np

from nearline.arrays import Indices
from nearline.induction.exposure import Exposure
from nearline.induction.grid_states import BETWEEN_SAMPLES
from nearline.induction.grids import PowerNetwork
from nearline.induction.states import Flows, GridFaults
from nearline.physics.constants import Array, ComplexArray

# An outage that changes no EMF by this share of the limit is not tried.
_UNFELT_SHARE = 0.002


@dataclass(frozen=True, eq=False)
class Currents:
    """A row for each state. Its fault lies at `fault_m[place]`, between two chainages of a conductor."""

    conductor: int
    from_m: float
    to_m: float
    fault_m: Array
    place: Indices
    # The current before the fault, after it, and in each span of the exposure; and what those may differ by.
    amperes: ComplexArray
    slack_a: Array | None
    has_end_effect: bool

    @classmethod
    def of_flows(cls, every: list[Flows], exposure: Exposure) -> "Currents":
        """They must lie between the same two chainages."""
        fault_m, place = np.unique(np.concatenate([flows.fault_m for flows in every]), return_inverse=True)
        amperes = np.zeros((len(place), 2 + len(exposure.spans)), complex)
        slack_a, start = np.zeros((len(place), len(exposure.spans))), 0
        for flows in every:
            rows, others = slice(start, start + len(flows.fault_m)), flows.others
            amperes[rows, 0], amperes[rows, 1], start = flows.before_a, flows.after_a, rows.stop
            if others is not None:
                amperes[rows, 2:] = others.weights @ others.patterns[:, exposure.spans]
            if others is not None and others.slack is not None:
                slack_a[rows] = np.abs(others.weights) @ others.slack[:, exposure.spans]
        own = every[0]
        found = fault_m, place, amperes, slack_a if slack_a.any() else None
        return cls(own.conductor, own.from_m, own.to_m, *found, own.has_end_effect)

    @classmethod
    def of_grid(
        cls, faults: GridFaults, fault_m: Array, exposure: Exposure, limit_v: float, least_share: float
    ) -> "Currents":
        """In the states that could gather this share of the limit, and whose outage the wire feels."""
        amperes = faults.currents_a(fault_m, exposure.spans)
        own_ohm = exposure.sizes_ohm[exposure.spans == faults.span].sum()

        def shares(currents_a: ComplexArray) -> Array:
            most_a = BETWEEN_SAMPLES * np.abs(currents_a).max(axis=1) / limit_v
            return most_a[:, :2].max(axis=1) * own_ohm + most_a[:, 2:] @ exposure.sizes_ohm

        is_felt = np.append(True, shares(amperes[1:] - amperes[0]) > _UNFELT_SHARE)
        kept = amperes[is_felt & (shares(amperes) > least_share)]
        place = np.tile(np.arange(len(fault_m)), len(kept))
        has_end_effect = bool(faults.power.has_end_effect[faults.span])
        found = fault_m, place, kept.reshape(-1, amperes.shape[2]), None
        return cls(faults.conductor, faults.from_m, faults.to_m, *found, has_end_effect)

    def __len__(self) -> int:
        return len(self.place)

    def within(self, first: int, after: int) -> "Currents":
        """The states of some of the places."""
        rows = (first <= self.place) & (self.place < after)
        return replace(
            self,
            fault_m=self.fault_m[first:after],
            place=self.place[rows] - first,
            amperes=self.amperes[rows],
            slack_a=None if self.slack_a is None else self.slack_a[rows],
        )

    def shares(self, exposure: Exposure, method: str, phase: int, limit_v: float) -> tuple[np.ndarray, Array]:
        """Each stretch's EMF (columns) over the limit, and what the described sheaths have left of it."""
        amperes = (self.amperes / limit_v).astype(np.complex64)
        before_a, after_a, others_a = amperes[:, :1], amperes[:, 1:2], amperes[:, 2:]
        emf = np.zeros((len(self), len(exposure.cut)), np.complex64)
        if others_a.any():
            np.matmul(others_a, exposure.span_ohms(method).astype(np.complex64, copy=False), out=emf)
        if tables := exposure.tables(self.conductor, phase):
            places_m = np.concatenate([[self.from_m, self.to_m], self.fault_m])
            ohms = exposure.gathered(self.conductor, places_m, method, phase).astype(np.complex64, copy=False)
            before_ohm = ohms[2:] - ohms[0]
            for telecom, coupled in tables.items() if method == "rules" and self.has_end_effect else ():
                edges_m, hertz = exposure.cut.chainage_m(telecom), exposure.setting.frequency_hz
                before_ohm[:, exposure.cut.columns(telecom)] -= coupled.lost_ohm(self.fault_m, edges_m, hertz)
            emf += (before_a - after_a) * before_ohm[self.place]
            emf += after_a * (ohms[1] - ohms[0])
        if not exposure.wire.sheathed:
            return emf, np.ones((1, 1))
        left = exposure.sheath_shares(limit_v * emf.astype(complex))
        assert left is not None
        return emf * left, left


def felt_spans(power: PowerNetwork, exposure: Exposure, least_v: float) -> tuple[Indices, Array]:
    """The spans of a grid on which a fault could gather more than this on the wire, and how much."""
    if power.states is None:
        return np.empty(0, np.int64), np.empty(0)
    most_v = exposure.setting.norm.current_factor * (power.most_a[:, exposure.spans] @ exposure.sizes_ohm)
    spans = np.flatnonzero(most_v > least_v)
    return spans, most_v[spans]

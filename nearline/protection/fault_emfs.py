"""The EMFs along a wire for many faults on one span, in all the network's states at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nearline.arrays import Indices
from nearline.induction.exposure import Exposure
from nearline.induction.grid_states import BETWEEN_SAMPLES, SAMPLED_SHARES
from nearline.induction.grids import PowerNetwork
from nearline.induction.states import Faults, Flows, GridFaults, grid_faults
from nearline.physics.constants import Array, ComplexArray

# An outage that changes no EMF by this share of the limit is not tried.
_UNFELT_SHARE = 0.002


@dataclass(frozen=True, eq=False)
class Currents:
    """A row for each state. Its fault lies at `fault_m[place]`, between two chainages of a conductor."""

    conductor: int
    from_m: float
    to_m: float
    has_end_effect: bool
    fault_m: Array
    place: Indices
    before_a: ComplexArray
    after_a: ComplexArray
    # The spans of the exposure carry `weights @ patterns`, give or take `slack_a`.
    weights: ComplexArray
    patterns: ComplexArray
    slack_a: Array | None

    @classmethod
    def of(cls, every: Sequence[Flows], exposure: Exposure) -> "Currents":
        """The flows must lie between the same two chainages."""
        spans, own = exposure.spans, every[0]
        fault_m, place = np.unique(np.concatenate([flows.fault_m for flows in every]), return_inverse=True)
        sides_a = np.hstack([(flows.before_a, flows.after_a) for flows in every])
        others = [flows.others for flows in every if flows.others is not None]
        patterns = np.vstack([np.empty((0, len(spans))), *(one.patterns[:, spans] for one in others)])
        weights, slack_a = np.zeros((len(place), len(patterns)), complex), np.zeros((len(place), len(spans)))
        row = column = 0
        for one in others:
            rows, columns = one.weights.shape
            weights[row : row + rows, column : column + columns] = one.weights
            if one.slack is not None:
                slack_a[row : row + rows] = np.abs(one.weights) @ one.slack[:, spans]
            row, column = row + rows, column + columns
        where = own.conductor, own.from_m, own.to_m, own.has_end_effect, fault_m, place
        return cls(*where, sides_a[0], sides_a[1], weights, patterns, slack_a if slack_a.any() else None)

    def __len__(self) -> int:
        return len(self.place)

    def within(self, first: int, after: int) -> "Currents":
        """The states of some of the places."""
        rows = (first <= self.place) & (self.place < after)
        return replace(
            self,
            fault_m=self.fault_m[first:after],
            place=self.place[rows] - first,
            before_a=self.before_a[rows],
            after_a=self.after_a[rows],
            weights=self.weights[rows],
            slack_a=None if self.slack_a is None else self.slack_a[rows],
        )

    def shares(self, exposure: Exposure, method: str, phase: int, limit_v: float) -> tuple[np.ndarray, Array]:
        """Each stretch's EMF (columns) over the limit, and what the described sheaths have left of it."""
        weights, rows = self.weights, np.zeros((len(self.patterns), len(exposure.cut)), np.complex64)
        if self.patterns.any():
            rows = self.patterns.astype(np.complex64) @ exposure.span_ohms(method).astype(
                np.complex64, copy=False
            )
        if exposure.tables(self.conductor, phase):
            before_ohm, whole_ohm = self._own_ohms(exposure, method, phase)
            weights, rows = np.column_stack([weights, self.after_a]), np.vstack([rows, whole_ohm])
            emf = before_ohm[self.place]
            emf *= ((self.before_a - self.after_a) / limit_v).astype(np.complex64)[:, None]
            emf += (weights / limit_v).astype(np.complex64) @ rows
        else:
            emf = (weights / limit_v).astype(np.complex64) @ rows
        if not exposure.wire.sheathed:
            return emf, np.ones((1, 1))
        left = exposure.sheath_shares(limit_v * emf.astype(complex))
        assert left is not None
        return emf * left, left

    def _own_ohms(self, exposure: Exposure, method: str, phase: int) -> tuple[np.ndarray, np.ndarray]:
        """Of the faulted stretch of line up to each fault, less the end effect; and of all of it."""
        places_m = np.concatenate([[self.from_m, self.to_m], self.fault_m])
        ohms = exposure.gathered(self.conductor, places_m, method, phase)
        ohms = (ohms[1:] - ohms[0]).astype(np.complex64, copy=False)
        if method == "rules" and self.has_end_effect:
            for telecom, coupled in exposure.tables(self.conductor, phase).items():
                edges_m, hertz = exposure.cut.chainage_m(telecom), exposure.setting.frequency_hz
                ohms[1:, exposure.cut.columns(telecom)] -= coupled.lost_ohm(self.fault_m, edges_m, hertz)
        return ohms[1:], ohms[0]


def felt_states(
    faults: GridFaults, exposure: Exposure, sizes_ohm: Array, limit_v: float, least_share: float
) -> list[GridFaults]:
    """Those that could gather this share of the limit, and whose outage is felt. The strongest come first.

    `sizes_ohm` bound the coupling of each span of the exposure.
    """
    amperes = faults.currents_a(
        faults.from_m + SAMPLED_SHARES * (faults.to_m - faults.from_m), exposure.spans
    )
    own_ohm = sizes_ohm[exposure.spans == faults.span].sum()

    def shares(currents_a: ComplexArray) -> Array:
        most = BETWEEN_SAMPLES * np.abs(currents_a).max(axis=1) / limit_v
        return most[:, :2].max(axis=1) * own_ohm + most[:, 2:] @ sizes_ohm

    is_felt, most = np.append(True, shares(amperes[1:] - amperes[0]) > _UNFELT_SHARE), shares(amperes)
    return [faults.states[k] for k in np.argsort(-most) if is_felt[k] and most[k] > least_share]


def felt_spans(power: PowerNetwork, exposure: Exposure, least_v: float) -> dict[int, float]:
    """The spans of a grid on which a fault could gather more than this on the wire, and how much."""
    if power.states is None:
        return {}
    most_v = exposure.setting.norm.current_factor * (power.most_a[:, exposure.spans] @ exposure.sizes_ohm)
    spans = np.flatnonzero(most_v > least_v)
    return dict(zip(spans.tolist(), most_v[spans].tolist(), strict=True))


def felt_faults(
    power: PowerNetwork, conductor: int, factor: float, felt: dict[int, float], least_v: float
) -> list[Faults]:
    """A conductor's faults on those of the `felt_spans` that could gather more than this."""
    every = zip(power.network.graph.spans_of(conductor), grid_faults(power, conductor, factor), strict=True)
    return [faults for span, faults in every if felt.get(span, 0) > least_v]

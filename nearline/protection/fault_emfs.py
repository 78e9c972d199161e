"""The EMFs along a wire for many faults on one span, in all the network's states at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearline.arrays import Indices
from nearline.induction.exposure import Exposure
from nearline.induction.grids import PowerNetwork
from nearline.induction.states import Faults, Flows, GridFaults, grid_faults, sampled_most_v
from nearline.physics.constants import Array, ComplexArray

# An outage that changes no EMF by this share of the limit is not tried.
_UNFELT_SHARE = 0.002


@dataclass(frozen=True, eq=False)
class Currents:
    """Flows between the same two chainages of a conductor, as one. Each fault of each is a state."""

    first: Flows
    # A state's fault lies at `fault_m[place]`.
    fault_m: Array
    place: Indices
    before_a: ComplexArray
    after_a: ComplexArray
    # Of the spans of the exposure: each flow's weights, all their patterns, and what a current may differ by.
    weights: list[np.ndarray]
    patterns: np.ndarray
    slack_a: Array | None

    @classmethod
    def of(cls, every: Sequence[Flows], exposure: Exposure) -> "Currents":
        fault_m, place = np.unique(np.concatenate([flows.fault_m for flows in every]), return_inverse=True)
        before_a, after_a = np.hstack([(flows.before_a, flows.after_a) for flows in every])
        others, spans = [flows.others for flows in every if flows.others is not None], exposure.spans
        weights = [own.weights.astype(np.complex64) for own in others]
        rows = [np.empty((0, len(spans))), *(own.patterns[:, spans] for own in others)]
        slacks_a = [np.abs(own.weights) @ own.slack[:, spans] for own in others if own.slack is not None]
        slack_a = np.vstack(slacks_a) if any(own.any() for own in slacks_a) else None
        return cls(
            every[0], fault_m, place, before_a, after_a, weights, np.vstack(rows, dtype=np.complex64), slack_a
        )

    def __len__(self) -> int:
        return len(self.place)

    def shares(self, exposure: Exposure, method: str, phase: int, limit_v: float) -> tuple[np.ndarray, Array]:
        """Each stretch's EMF (columns) over the limit, and what the described sheaths have left of it."""
        emf = self._of_other_spans(exposure, method, limit_v)
        if exposure.tables(self.first.conductor, phase):
            before_ohm, whole_ohm = self._own_ohms(exposure, method, phase)
            fault_a, after_a = (self.before_a - self.after_a) / limit_v, self.after_a / limit_v
            emf += fault_a.astype(np.complex64)[:, None] * before_ohm[self.place]
            emf += after_a.astype(np.complex64)[:, None] * whole_ohm
        if not exposure.wire.sheathed:
            return emf, np.ones((1, 1))
        left = exposure.sheath_shares(limit_v * emf.astype(complex))
        assert left is not None
        return emf * left, left

    def _of_other_spans(self, exposure: Exposure, method: str, limit_v: float) -> np.ndarray:
        """A few patterns of current serve all the faults of one state of the network."""
        emf = np.zeros((len(self), len(exposure.cut)), np.complex64)
        if self.patterns.any():
            span_ohms = exposure.span_ohms(method).astype(np.complex64, copy=False)
            by_pattern, row, first = self.patterns * np.float32(1 / limit_v) @ span_ohms, 0, 0
            for weights in self.weights:
                faults, patterns = weights.shape
                np.matmul(weights, by_pattern[first : first + patterns], out=emf[row : row + faults])
                row, first = row + faults, first + patterns
        return emf

    def _own_ohms(self, exposure: Exposure, method: str, phase: int) -> tuple[np.ndarray, np.ndarray]:
        """Of the faulted stretch of line up to each fault, less the end effect; and of all of it."""
        flows = self.first
        places_m = np.concatenate([[flows.from_m, flows.to_m], self.fault_m])
        ohms = exposure.gathered(flows.conductor, places_m, method, phase)
        ohms = (ohms[1:] - ohms[0]).astype(np.complex64, copy=False)
        if method == "rules" and flows.has_end_effect:
            for telecom, coupled in exposure.tables(flows.conductor, phase).items():
                edges_m, hertz = exposure.cut.chainage_m(telecom), exposure.setting.frequency_hz
                ohms[1:, exposure.cut.columns(telecom)] -= coupled.lost_ohm(self.fault_m, edges_m, hertz)
        return ohms[1:], ohms[0]


def felt_states(
    faults: GridFaults, exposure: Exposure, sizes_ohm: Array, limit_v: float, least_share: float
) -> list[GridFaults]:
    """Those that could gather this share of the limit, and whose outage is felt. The strongest come first.

    `sizes_ohm` bound the coupling of each span of the exposure.
    """
    sampled_a, own_ohm = faults.sampled_a(exposure.spans), sizes_ohm[exposure.spans == faults.span].sum()
    most = sampled_most_v(sampled_a, own_ohm, sizes_ohm) / limit_v
    changes = sampled_most_v(sampled_a[1:] - sampled_a[0], own_ohm, sizes_ohm) / limit_v
    is_felt = np.append(True, changes > _UNFELT_SHARE)
    return [faults.states[k] for k in np.argsort(-most) if is_felt[k] and most[k] > least_share]


def felt_spans(power: PowerNetwork, exposure: Exposure, least_v: float) -> dict[int, float]:
    """The spans of a grid on which a fault could gather more than this on the wire, and how much."""
    if power.states is None:
        return {}
    most_v = exposure.grid_ceilings_v(power)
    spans = np.flatnonzero(most_v > least_v)
    return dict(zip(spans.tolist(), most_v[spans].tolist(), strict=True))


def felt_faults(
    power: PowerNetwork, conductor: int, factor: float, felt: dict[int, float], least_v: float
) -> list[Faults]:
    """A conductor's faults on those of the `felt_spans` that could gather more than this."""
    every = zip(power.network.graph.spans_of(conductor), grid_faults(power, conductor, factor), strict=True)
    return [faults for span, faults in every if felt.get(span, 0) > least_v]

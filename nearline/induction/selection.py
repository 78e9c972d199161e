"""Which pairs are worth computing. The rest are shown by a bound to be negligible."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearline.errors import InputError
from nearline.geo.frames import Array
from nearline.geo.neighbours import Chunks
from nearline.induction.cases import ASYMMETRIC, EARTH_FAULT, LOWEST_LIMIT_V, network_cases
from nearline.induction.operation import phase_currents_a
from nearline.induction.setting import Setting
from nearline.induction.wire import Wire
from nearline.messages import Notes, say
from nearline.physics.coupling_bound import bounds_ohm, most_per_metre
from nearline.study.lines import PowerLine, TelecomLine

SMALL_STUDY_PAIRS = 100
# A pair is listed if its bound reaches the first share of the limit. In a network, where EMFs add up, it is
# computed from the second, and counted against the wire's margin from the third.
LISTED_SHARE, SUMMED_SHARE, COUNTED_SHARE = 0.1, 0.02, 0.002
# A line of unknown current is taken at more than any breaker clears.
_UNKNOWN_CURRENT_A = 100e3
_ODDLY_APART_M, _FAR_APART_M = 20e3, 100e3
_LEVEL_STEP_M = 8.0
_ANY_COUPLING_OHM = 1e-30


@dataclass(frozen=True, eq=False)
class Victims:
    """All the telecom conductors. Those of one kind lie in networks that are held to the same limits."""

    names: list[str]
    chunks: Chunks
    kind: np.ndarray
    # For each kind, a line with each of those limits.
    kinds: list[list[TelecomLine]]
    highest_m: float

    @classmethod
    def of(cls, wires: Sequence[Wire]) -> "Victims":
        numbers: dict[frozenset, int] = {}
        lines: list[TelecomLine] = []
        kinds: list[list[TelecomLine]] = []
        kind = []
        for wire in wires:
            limits = frozenset(line.limit_content for line in wire.kinds)
            if numbers.setdefault(limits, len(numbers)) == len(kinds):
                kinds.append(wire.kinds)
            lines += wire.lines.values()
            kind += [numbers[limits]] * len(wire.lines)
        chunks, highest_m = (
            Chunks.of([line.route for line in lines]),
            max(line.spec.level_m for line in lines),
        )
        return cls([line.name for line in lines], chunks, np.array(kind), kinds, highest_m)

    @property
    def make(self) -> tuple:
        """All that a `Source` takes from them."""
        return self.highest_m, *(tuple(line.limit_content for line in kind) for kind in self.kinds)


@dataclass(frozen=True, eq=False)
class Source:
    """A power conductor, with the coupling that brings each kind of victim to a limit."""

    chunks: Chunks
    ohm_at_limit: Array
    level_m: float
    spread_m: float

    @classmethod
    def of(cls, line: PowerLine, victims: Victims, setting: Setting) -> "Source":
        spec = line.spec
        ohm_at_limit, fault_v = np.array([_limits(line, kind, setting) for kind in victims.kinds]).T
        if line.fault_currents:
            ohm_at_limit = np.minimum(ohm_at_limit, fault_v / line.fault_currents.largest_a)
        # Wires couple the more the closer they are and, from afar, the higher.
        highest_m = max(0, victims.highest_m, spec.level_m, *(wire.y_m for wire in spec.conductors))
        level_m = math.ceil(highest_m / _LEVEL_STEP_M) * _LEVEL_STEP_M
        spread_m = 2.0 * max((abs(wire.x_m) for wire in spec.conductors), default=0.0)
        return cls(Chunks.of([line.route]), ohm_at_limit, level_m, spread_m)

    @property
    def least_ohm(self) -> float:
        """The coupling from which a pair may count."""
        return COUNTED_SHARE * float(self.ohm_at_limit.min())


class Sources:
    """All the power conductors, for telling at once which of them are too far from a few victims."""

    def __init__(self, sources: list[Source]) -> None:
        self.each = sources
        self._balls = np.vstack([source.chunks.route_balls for source in sources])
        self._balls[:, 3] += [source.spread_m for source in sources]
        self._length_m = np.array([source.chunks.length_m.sum() for source in sources])
        self._least_ohm = np.array([source.least_ohm for source in sources])
        self._level_m = np.array([source.level_m for source in sources])

    def near(self, victims: Victims, setting: Setting) -> list[int]:
        """The numbers of those that `bounds_on` may find anything for."""
        chunks, is_near = victims.chunks, np.zeros(len(self.each), dtype=bool)
        longest_m = float(np.bincount(chunks.owner, chunks.length_m).max())
        for level_m in np.unique(self._level_m).tolist():
            kernel = setting.kernel(level_m, level_m)
            most_ohm = longest_m * most_per_metre(self._balls, self._length_m, chunks.ball, kernel)
            is_near |= (self._level_m == level_m) & (most_ohm > self._least_ohm)
        return np.flatnonzero(is_near).tolist()


def bounds_on(source: Source, victims: Victims, setting: Setting) -> dict[str, float]:
    """By telecom conductor: a bound on the share of its limit that this line gives, where that may count."""
    chunks, others = source.chunks, victims.chunks
    numbers, found_ohm = bounds_ohm(
        (chunks.route_balls, chunks.balls),
        (others.route_balls, others.balls, others.starts),
        source.least_ohm,
        setting.kernel(source.level_m, source.level_m),
        source.spread_m,
    )
    shares = (found_ohm / source.ohm_at_limit[victims.kind[numbers]]).tolist()
    found = zip(numbers.tolist(), shares, strict=True)
    return {victims.names[k]: share for k, share in found if share > COUNTED_SHARE}


def _limits(line: PowerLine, kind: list[TelecomLine], setting: Setting) -> tuple[float, float]:
    """The coupling at which the line could bring the wire to a limit, its earth fault aside.

    And for that fault, the same coupling times the line's fault current.
    """
    if line.spec.harmonics and any(other.spec.psophometric_limit_mv for other in kind):
        return _ANY_COUPLING_OHM, math.inf
    cases, fault_v = {case.name: case for case in network_cases(line, kind, setting.norm)}, math.inf
    ohms = [case.ohm_at_limit for name, case in cases.items() if name != EARTH_FAULT]
    if fault := cases.get(EARTH_FAULT):
        fault_v = (fault.limit.value or LOWEST_LIMIT_V) / setting.norm.current_factor
    # Electric influence, and a line of which too little is known, have no bound of their own.
    if line.problem or line.spec.neutral == "isolated" or any(own.currents is None for own in cases.values()):
        ohms.append(LOWEST_LIMIT_V / _UNKNOWN_CURRENT_A / LISTED_SHARE)
    if load_a := sum(phase_currents_a(line.spec)) + line.spec.residual_current_a:
        limits_v = [setting.norm.limit(ASYMMETRIC, other.spec, None).value for other in kind]
        # The standing EMFs of all lines add up, linked or not.
        ohms.append(
            min(limit_v or LOWEST_LIMIT_V for limit_v in limits_v) / load_a * COUNTED_SHARE / LISTED_SHARE
        )
    return min(ohms, default=math.inf), fault_v


def check_nearness(
    power: list[PowerLine], telecom: list[TelecomLine], labels: tuple[str, str], notes: Notes
) -> None:
    """Layers that lie nowhere near each other are a likely mistake, not a pass."""
    chunks = [Chunks.of([line.route for line in lines]) for lines in (power, telecom)]
    distance_m = chunks[0].nearest(chunks[1])[1]
    figures = {"power": labels[0], "telecom": labels[1], "km": round(distance_m / 1e3)}
    if distance_m > _FAR_APART_M:
        places = (lines[0].route.lonlat[0] for lines in (power, telecom))
        first, second = (say("emf.place", lon=lon, lat=lat) for lon, lat in places)
        raise InputError(say("emf.too_far_apart", first=first, second=second, **figures))
    if distance_m > _ODDLY_APART_M:
        notes.alert("emf.far_apart", **figures)

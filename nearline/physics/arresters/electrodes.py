"""Earthing electrodes in uniform or two-layer soil, and those that a site may have."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from nearline.arrays import Indices
from nearline.physics.constants import Array

RODS, DEEP, STRIP, AS_BUILT = range(4)
# Vertical electrodes stand in a row, this many of their lengths apart.
SPACING_LENGTHS = 2
DEEP_DIAMETER_M = 0.05
# A strip 40 mm wide acts as a wire of half that diameter.
STRIP_DIAMETER_M, STRIP_DEPTH_M, STRIP_STEP_M = 0.02, 0.7, 10.0
# The series of images ends where the reflection factor's powers fall below this, or after so many terms.
_LAST_IMAGE, _MOST_IMAGES = 1e-6, 20_000


@dataclass(frozen=True)
class Soil:
    """A top layer of this thickness on deep ground."""

    top_ohm_m: float
    deep_ohm_m: float
    thickness_m: float = math.inf

    def images(self) -> tuple[Array, Array]:
        """The strength Kⁿ and the depth 2nh of each image of a source at the surface."""
        reflection = (self.deep_ohm_m - self.top_ohm_m) / (self.deep_ohm_m + self.top_ohm_m)
        if not reflection or math.isinf(self.thickness_m):
            return np.empty(0), np.empty(0)
        count = min(math.ceil(math.log(_LAST_IMAGE) / math.log(abs(reflection))), _MOST_IMAGES)
        n: Array = np.arange(1.0, count + 1)
        return reflection**n, 2 * n * self.thickness_m


def row_resistances(most: int, soil: Soil, length_m: float, diameter_m: float) -> Array:
    """Ω of 1, 2, … vertical electrodes in a row, each with the same current, without the joining wire.

    One alone is Dwight's ρ/(2πL)·(ln(8L/d) − 1), with Tagg's terms for a second layer. Each of the others
    raises it as a point source would.

    >>> row_resistances(2, Soil(100, 100), 3, 0.016).round(1)
    array([33.5, 18.1])
    """
    (strength, depth_m), top_m = soil.images(), min(soil.thickness_m, length_m)
    if length_m <= soil.thickness_m:
        layers = strength @ np.log((depth_m + length_m) / (depth_m - length_m))
    else:
        layers = strength @ np.log((depth_m + length_m) / (depth_m - 2 * top_m + length_m))
    mean_ohm_m = length_m / (top_m / soil.top_ohm_m + (length_m - top_m) / soil.deep_ohm_m)
    own = mean_ohm_m / (2 * np.pi * length_m) * (math.log(8 * length_m / diameter_m) - 1 + layers)
    count = np.arange(1, most + 1)
    apart_m = SPACING_LENGTHS * length_m * count
    mutual = soil.top_ohm_m / (2 * np.pi) * (1 / apart_m + 2 / np.hypot(apart_m[:, None], depth_m) @ strength)
    # Among n electrodes, n − k pairs stand k steps apart.
    pairs = count * mutual.cumsum() - (count * mutual).cumsum()
    return own / count + 2 * pairs / count**2


def strip_resistances(length_m: ArrayLike, soil: Soil) -> Array:
    """Ω of a straight buried strip with an even current: Sunde's formula, and the mean of its images.

    >>> strip_resistances([100], Soil(100, 100)).round(2)
    array([2.05])
    """
    if soil.thickness_m <= STRIP_DEPTH_M:
        highest_ohm_m = max(soil.top_ohm_m, soil.deep_ohm_m)
        soil = Soil(highest_ohm_m, highest_ohm_m)
    (strength, depth_m), lengths_m = soil.images(), np.asarray(length_m, dtype=float)
    ratio = depth_m / lengths_m[:, None]
    layers = 2 * (np.arcsinh(1 / ratio) - np.hypot(1, ratio) + ratio) @ strength
    own = np.log(2 * lengths_m / math.sqrt(STRIP_DIAMETER_M * STRIP_DEPTH_M)) - 1
    return soil.top_ohm_m / (np.pi * lengths_m) * (own + layers)


@dataclass(frozen=True)
class Stock:
    """The electrodes on offer, the most of each kind at one site, and their prices."""

    rod_length_m: float
    rod_diameter_m: float
    most_rods: int
    rod_price: float
    deep_length_m: float
    most_deep: int
    deep_price_per_m: float
    longest_strip_m: float
    strip_price_per_m: float
    highest_ohm: float


@dataclass(frozen=True, eq=False)
class Earthings:
    """Ways to earth one site. `size` is a number of electrodes, or a strip's length in metres."""

    kind: Indices
    size: Array
    ohm: Array
    price: Array
    extent_m: Array

    def only(self, chosen: np.ndarray) -> "Earthings":
        return Earthings(*(values[chosen] for values in vars(self).values()))

    def worth_building(self) -> "Earthings":
        """By rising price, each lower in resistance than all that are cheaper."""
        ranked = self.only(np.lexsort((self.ohm, self.price)))
        return ranked.only(ranked.ohm < np.minimum.accumulate(np.append(np.inf, ranked.ohm))[:-1])

    def beside_built(self, ohm: float) -> "Earthings":
        """With an earthing that stands there already, and costs nothing."""
        values = zip((AS_BUILT, 0, ohm, 0, 0), vars(self).values(), strict=True)
        return Earthings(*(np.append(built, others) for built, others in values))


@lru_cache(maxsize=4096)
def earthings_in(soil: Soil, stock: Stock) -> Earthings:
    """All that the stock allows. Resistances are rounded up, so what is printed is what is verified."""
    rods, deep = np.arange(1, stock.most_rods + 1), np.arange(1, stock.most_deep + 1)
    strips_m = STRIP_STEP_M * np.arange(1, stock.longest_strip_m // STRIP_STEP_M + 1)
    # Topsoil of unknown thickness says nothing of the ground that a deep electrode reaches.
    is_known = math.isfinite(soil.thickness_m)
    below = soil if is_known else replace(soil, top_ohm_m=max(soil.top_ohm_m, soil.deep_ohm_m))
    ohms = [
        row_resistances(stock.most_rods, soil, stock.rod_length_m, stock.rod_diameter_m),
        row_resistances(stock.most_deep, below, stock.deep_length_m, DEEP_DIAMETER_M),
        strip_resistances(strips_m, soil),
    ]
    deep_price = stock.deep_length_m * stock.deep_price_per_m
    rows_m = [
        SPACING_LENGTHS * stock.rod_length_m * (rods - 1),
        SPACING_LENGTHS * stock.deep_length_m * (deep - 1),
    ]
    return Earthings(
        np.repeat([RODS, DEEP, STRIP], [len(own) for own in ohms]),
        np.concatenate([rods, deep, strips_m]),
        _rounded_up(np.concatenate(ohms)),
        np.concatenate([rods * stock.rod_price, deep * deep_price, strips_m * stock.strip_price_per_m]),
        np.concatenate([*rows_m, strips_m]),
    )


def _rounded_up(ohms: Array) -> Array:
    """To three figures."""
    scale = 10.0 ** (2 - np.floor(np.log10(ohms)))
    return np.ceil(ohms * scale) / scale

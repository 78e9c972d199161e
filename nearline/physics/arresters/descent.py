"""Moving all the sites and changing all their earthings at once, by a sequence of linear programmes."""

import numpy as np

from nearline.arrays import Indices
from nearline.physics.arresters.design import Designer
from nearline.physics.arresters.sizing import Layout, Sizer, Trial
from nearline.physics.arresters.wire import States
from nearline.physics.constants import Array

# In each step, the most change of ln(conductance), and the most move as a share of the way to the next site.
_STAGES = (((0.4, 0.15), (0.3, 0.1), (0.2, 0.06)), ((0.15, 0.04), (0.08, 0.03)))
_PROBED_GROWTH, _PROBED_MOVE = 0.25, 0.08
# Sites this many apart hardly act on the same points, and are probed together.
_GROUPS = 7
# Only points above this load can come to bind. Of those, the highest of every few neighbours is enough.
_WATCHED_LOAD, _POINTS_PER_SITE = 0.8, 8
# An earthing's price grows a little faster than its conductance.
_PRICE_POWER = 1.15
# Overloading the whole wire by 1 % counts as this many per cent of the price.
_PENALTY = 200


def descended(designer: Designer, trial: Trial) -> Trial:
    """The same number of sites, nearer to the cheapest. The start need not hold."""
    sizer, layout, siemens = designer.sizer, trial.layout, trial.siemens
    sampled = sizer.states
    for steps in _STAGES:
        for growth, move in steps:
            sites, siemens = _step(sizer, layout, siemens, sizer.loads(layout, siemens)[0], growth, move)
            layout = sizer.lay_out(sites)
            siemens = np.clip(siemens, layout.siemens[:, 0], layout.siemens[:, -1])
        # The few states come to be satisfied at the cost of others, so the worst are sought anew.
        sizer.states = States.joined([sampled, designer.worst_states(layout.sites, siemens)])
        sizer.count_work(designer.state_count, len(siemens))
    return sizer.raised(sizer.tried(layout, layout.rungs_for(siemens)))


def _step(
    sizer: Sizer, layout: Layout, siemens: Array, load: Array, growth: float, move: float
) -> tuple[Indices, Array]:
    from scipy.optimize import milp  # slow to import, and only a failing wire needs it

    count, watched = len(siemens), _watched(load, len(siemens))
    reach_m = np.minimum(move * layout.apart_m, np.maximum(layout.apart_m - sizer.ground.closest_m, 0) / 2)
    by_growth, by_move = _slopes(sizer, layout, siemens, load, watched)
    prices = layout.prices[np.arange(count), layout.rungs_for(siemens)]
    # The unknowns are each site's growth, its move in units of its reach, and the overload near it.
    overload = -1.0 * (layout.nearest[watched, :1] == np.arange(count))
    costs = np.concatenate(
        [
            _PRICE_POWER * np.maximum(prices, sizer.stock.rod_price),
            np.zeros(count),
            np.full(count, _PENALTY * max(prices.mean(), sizer.stock.rod_price)),
        ]
    )
    back, forth = (_moved(sizer, layout.sites, sign * reach_m) != layout.sites for sign in (-1, 1))
    least, most = np.log(layout.siemens[:, [0, -1]].T / siemens).clip(-growth, growth)
    bounds = (
        np.concatenate([least, -1.0 * back, np.zeros(count)]),
        np.concatenate([most, forth, np.full(count, np.inf)]),
    )
    limits = np.hstack([by_growth, by_move * reach_m, overload]), -np.inf, 1 - load[watched]
    # With no whole unknowns it is a linear programme, which it sets up faster than `linprog` does.
    found = milp(costs, bounds=bounds, constraints=limits, options={"presolve": False}).x
    if found is None:
        return layout.sites, siemens
    return _moved(sizer, layout.sites, found[count : 2 * count] * reach_m), siemens * np.exp(found[:count])


def _watched(load: Array, sites: int) -> Indices:
    width = max(int(np.count_nonzero(load > _WATCHED_LOAD)) // (_POINTS_PER_SITE * sites), 1)
    blocks = np.pad(load, (0, -len(load) % width)).reshape(-1, width)
    points = np.arange(len(blocks)) * width + blocks.argmax(axis=1)
    return points[load[points] >= min(_WATCHED_LOAD, load.max())]


def _slopes(
    sizer: Sizer, layout: Layout, siemens: Array, load: Array, watched: Indices
) -> tuple[Array, Array]:
    """Of each watched point's load (rows): by each site's ln(conductance), and by its move in metres."""
    sites, ground, rows = layout.sites, sizer.ground, np.arange(len(watched))
    by_growth, by_move = np.zeros((2, len(watched), len(sites)))
    probes = _moved(sizer, sites, _PROBED_MOVE * layout.apart_m)
    probes = np.where(probes == sites, _moved(sizer, sites, -_PROBED_MOVE * layout.apart_m), probes)
    moves_m = ground.along_m[probes] - ground.along_m[sites]
    for group in range(min(_GROUPS, len(sites))):
        is_probed = np.arange(len(sites)) % _GROUPS == group
        probed = np.flatnonzero(is_probed)
        cause = probed[np.abs(probed - layout.nearest[watched, :1]).argmin(axis=1)]
        grown = sizer.loads(layout, siemens * np.exp(_PROBED_GROWTH * is_probed))[0]
        by_growth[rows, cause] = (grown - load)[watched] / _PROBED_GROWTH
        if moves_m[probed].any():
            change = sizer.load_if_moved(layout, np.where(is_probed, probes, sites), siemens) - load
            by_move[rows, cause] = change[watched] / np.where(moves_m, moves_m, np.inf)[cause]
    return by_growth, by_move


def _moved(sizer: Sizer, sites: Indices, moves_m: Array) -> Indices:
    """To the nearest place on the same line. Fixed sites stay, and so do any that would meet."""
    ground = sizer.ground
    places = np.flatnonzero(ground.is_place)
    nearest = np.interp(ground.along_m[sites] + moves_m, ground.along_m[places], np.arange(len(places)))
    found = places[nearest.round().astype(int)]
    found = np.where(ground.is_fixed[sites] | (ground.line[found] != ground.line[sites]), sites, found)
    return found if (np.diff(found) > 0).all() else sites

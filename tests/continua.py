"""Seeded tables that are lines, loops, trees or sheets, with each row's true place."""

from typing import NamedTuple

import numpy as np


class Form(NamedTuple):
    places: np.ndarray
    order: np.ndarray  # Distance from the first end, or the share of a turn
    shape: str
    arms: int = 0


class Made(NamedTuple):
    values: np.ndarray
    order: np.ndarray
    shape: str
    arms: int


def _line(along, curve=lambda t: 3 * t[:, None]):
    return Form(curve(along), along, "line")


def _around(turns, height=1.0):
    return np.column_stack([np.cos(2 * np.pi * turns), height * np.sin(2 * np.pi * turns)])


def _loop(turns, height=1.0):
    return Form(1.2 * _around(turns, height), turns % 1, "loop")


def _tree(rng, rows, parents, lengths, flat=False, thinning=1.0):
    """Limb 0 begins at the first end, and each other where its parent ends."""
    lengths = np.array(lengths, float)
    ways = _around(np.arange(len(lengths)) / len(lengths)) if flat else np.eye(len(lengths))
    ways[0] *= -1
    origins, depths = np.zeros_like(ways), np.zeros(len(lengths))
    for limb, parent in enumerate(parents, 1):
        origins[limb] = origins[parent] + lengths[parent] * ways[parent]
        depths[limb] = depths[parent] + lengths[parent]
    limbs = rng.choice(len(lengths), rows, p=lengths / lengths.sum())
    along = lengths[limbs] * rng.beta(1, thinning, rows)
    ends = 1 + len(lengths) - len(set(parents))
    return Form(origins[limbs] + along[:, None] * ways[limbs], depths[limbs] + along, "tree", ends)


def _sheet(rng, rows, width):
    places = rng.random((rows, 2)) * [2.5, width]
    return Form(places, places[:, 0], "sheet")


def _roll(rng, rows):
    turns = 1.5 * np.sqrt(rng.uniform(0.15, 1, rows))
    places = np.column_stack([_around(turns) * turns[:, None], 2 * rng.random(rows)])
    return Form(places, turns, "sheet")


FORMS = {
    "line": lambda rng, n: _line(rng.random(n)),
    "line, fuller at one end": lambda rng, n: _line(rng.beta(1, 2.5, n)),
    "line, fuller at both ends": lambda rng, n: _line(rng.beta(0.7, 0.7, n)),
    "horseshoe": lambda rng, n: _line(rng.random(n), lambda t: _around(0.7 * t)),
    "helix": lambda rng, n: _line(rng.random(n), lambda t: np.c_[0.7 * _around(1.5 * t), 2.5 * t]),
    "ring": lambda rng, n: _loop(rng.random(n)),
    "oval": lambda rng, n: _loop(rng.random(n), 0.55),
    "ring, fuller on one side": lambda rng, n: _loop(rng.vonmises(0, 0.5, n) / 2 / np.pi),
    "fork": lambda rng, n: _tree(rng, n, [0, 0], [2, 2, 2]),
    "flat fork, unequal arms": lambda rng, n: _tree(rng, n, [0, 0], [2.5, 2, 1.3], flat=True),
    "flat cross": lambda rng, n: _tree(rng, n, [0, 0, 0], [2, 2, 2, 2], flat=True),
    "star": lambda rng, n: _tree(rng, n, [0, 0, 0, 0], [2] * 5),
    "fork, thinning out": lambda rng, n: _tree(rng, n, [0, 0], [2, 2.5, 2.5], thinning=1.4),
    "two forks": lambda rng, n: _tree(rng, n, [0, 0, 2, 2], [1.7, 2, 1.5, 1.7, 1.7]),
    "sheet": lambda rng, n: _sheet(rng, n, 2.5),
    "oblong sheet": lambda rng, n: _sheet(rng, n, 1.5),
    "roll": _roll,
}


def _bent(rng, places, columns):
    return np.sin(places @ rng.normal(size=(places.shape[1], columns)) + 6.3 * rng.random(columns))


def _turned(rng, places, columns, noise):
    axes = np.linalg.qr(rng.normal(size=(max(columns, places.shape[1]), places.shape[1])))[0]
    return places @ axes.T + rng.normal(0, noise, (len(places), len(axes)))


def _counts(rng, lifts):
    rates = np.exp(rng.normal(-0.5, 1.2, lifts.shape[1]) + lifts)
    return rng.poisson(rates * rng.lognormal(0, 0.35, (len(lifts), 1)))


def _waves(rng, places):
    """Each gene is switched on around some place."""
    middles = places[rng.integers(len(places), size=300)]
    squared = np.square(places[:, None] - middles).sum(axis=2)
    return _counts(rng, 2 * np.exp(-squared / rng.uniform(0.4, 2, 300)))


VALUES = {
    "thin": lambda rng, p: _bent(rng, p, 30) + rng.normal(0, 0.04, (len(p), 30)),
    "thick": lambda rng, p: _bent(rng, p, 30) + rng.normal(0, 0.25, (len(p), 30)),
    "three columns": lambda rng, p: _turned(rng, p, 3, 0.1),
    "twenty columns": lambda rng, p: _turned(rng, p, 20, 0.15),
    "counted": lambda rng, p: _counts(rng, _bent(rng, p, 800) * (rng.random(800) < 0.3)),
    "counted in waves": _waves,
}


def make(form, values="thick", rows=600, seed=0):
    rng = np.random.default_rng([seed, rows, list(FORMS).index(form)])
    places, order, shape, arms = FORMS[form](rng, rows)
    return Made(VALUES[values](rng, places), order, shape, arms)


def round_groups(rows, groups, columns, apart, seed=0):
    """Unit Gaussians of unequal size, the nearest two `apart` from each other."""
    rng = np.random.default_rng([seed, rows, groups, columns])
    middles = rng.normal(size=(groups, columns))
    gaps = np.linalg.norm(middles[:, None] - middles, axis=2)[np.triu_indices(groups, 1)]
    labels = rng.choice(groups, rows, p=rng.dirichlet(np.full(groups, 6.0)))
    return apart / gaps.min() * middles[labels] + rng.normal(size=(rows, columns))


def once_round(position, turns):
    """1 if `position` goes round with `turns`, either way, and about 0 if they are unrelated."""
    return max(abs(np.exp(2j * np.pi * (position + way * turns)).mean()) for way in (1, -1))

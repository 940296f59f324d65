"""Seeded data that tests and benchmarks share."""

import numpy as np
import pandas as pd
from scipy import sparse

from dqc_widget.model.neighbours.landmarks import Landmarks
from dqc_widget.model.preparation.prepared import Prepared


def blobs(rows=150, groups=3, dimensions=2, seed=0):
    """Unit Gaussians 12 apart, and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.arange(rows) * groups // rows
    angles = 2 * np.pi * labels / groups
    points = rng.normal(size=(rows, dimensions))
    radius = 6 / np.sin(np.pi / max(groups, 2))
    points[:, :2] += radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return points, labels


def mixture(rows=35_213, dimensions=20, groups=12, spread=1.0, seed=0):
    """Elongated clusters of unequal size, in the shape of the paper's large example. σ is 0.7."""
    rng = np.random.default_rng(seed)
    middles = spread * rng.normal(size=(groups, dimensions))
    shares = rng.dirichlet(np.full(groups, 4.0))
    widths = np.r_[1.2, 0.6, 0.35, np.full(dimensions, 0.15)][:dimensions]
    turns = [np.linalg.qr(rng.normal(size=(dimensions,) * 2))[0] for _ in range(groups)]
    labels = rng.choice(groups, rows, p=shares)
    points = rng.normal(size=(rows, dimensions))
    for group, turn in enumerate(turns):
        points[labels == group] = (points[labels == group] * widths) @ turn + middles[group]
    return points, labels


def nested(rows=540, seed=0):
    """Three far families of three groups each: the points, and both labels."""
    points, groups = blobs(rows, seed=seed)
    families = np.arange(rows) % 3
    return points + np.array([[0, 0], [70, 0], [30, 80]])[families], families, 3 * families + groups


def with_rare_group(points, share, seed=99):
    """A mixture in which the first rows have been made a round group of their own."""
    rng, count = np.random.default_rng(seed), round(share * len(points))
    points[:count] = rng.normal(size=points.shape[1]) + rng.normal(0, 0.3, (count, points.shape[1]))
    return points, count


def sparse_counts(rows, genes, filled=0.05, groups=8, seed=0):
    """Cells of unequal depth, made a block at a time. Each group has a hundred genes of its own."""
    rng, blocks, labels = np.random.default_rng(seed), [], np.arange(rows) % groups
    rates = np.tile(rng.lognormal(0, 1, genes), (groups, 1))
    for group in range(groups):
        rates[group, 100 * group : 100 * group + 100] *= 8
    draws = [rng.choice(genes, 2**22, p=rate / rate.sum()).astype(np.int32) for rate in rates]
    for part in np.array_split(labels, 1 + rows // 2_000):
        depths = (1.05 * filled * genes * rng.lognormal(0, 0.3, len(part))).astype(int)
        found = np.concatenate(
            [draws[g][rng.integers(2**22, size=n)] for g, n in zip(part, depths, strict=True)]
        )
        parts = np.ones(len(found), np.float32), found, np.append([0], np.cumsum(depths))
        blocks.append(sparse.csr_matrix(parts, (len(part), genes)))
        blocks[-1].sum_duplicates()
    return sparse.vstack(blocks, "csr"), labels


def rings(rows=600, count=2, noise=0.05, seed=0):
    rng = np.random.default_rng(seed)
    angles, labels = rng.uniform(0, 2 * np.pi, rows), np.arange(rows) % count
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + labels[:, None])
    return points + rng.normal(0, noise, (rows, 2)), labels


def ball_in_shell(dimensions=2, seed=0):
    """A dense ball inside a far sparser shell, whose inner rows have their nearest in the ball."""
    rng, labels = np.random.default_rng(seed), np.repeat([0, 1], [550, 350])
    ends = np.array([[0, 1], [0.9 + 0.25 * dimensions, 3]])[labels] ** dimensions
    ways = rng.normal(size=(len(labels), dimensions))
    radii = rng.uniform(*ends.T) ** (1 / dimensions)
    return ways * (radii / np.linalg.norm(ways, axis=1))[:, None], labels


def spirals(rows=600, count=2, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    radii, labels = 3 * np.pi * np.sqrt(rng.uniform(0.1, 1, rows)), np.arange(rows) % count
    angles = radii + 2 * np.pi * labels / count
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
    return points + rng.normal(0, noise, (rows, 2)), labels


def counts(rows=300, genes=600, groups=3, depth=2_000, seed=0):
    """Poisson counts of unequal depth. Each group has forty genes of its own, six times up."""
    rng, labels = np.random.default_rng(seed), np.arange(rows) % groups
    rates = np.tile(rng.lognormal(-0.5, 1.2, genes), (groups, 1))
    for group in range(groups if groups > 1 else 0):
        rates[group, 40 * group : 40 * group + 40] *= 6
    rates /= rates.sum(axis=1, keepdims=True)
    return rng.poisson(rates[labels] * rng.lognormal(np.log(depth), 0.6, (rows, 1))), labels


def corners(rows=240, groups=6, dimensions=12, seed=0):
    """Unit Gaussians at the corners of a simplex, which no three axes can show."""
    labels = np.arange(rows) % groups
    noise = np.random.default_rng(seed).normal(size=(rows, dimensions))
    return 8 * np.eye(dimensions)[labels] + noise, labels


def _flat(rng, rows, draw, rank):
    plane = np.linalg.qr(rng.normal(size=(60, rank)))[0].T
    return draw(size=(rows, rank)) @ plane + rng.normal(0, 0.02, (rows, 60))


# Tables with no groups in them, each made from a generator and a number of rows.
STRUCTURELESS = {
    "normal, 2 columns": lambda rng, rows: rng.normal(size=(rows, 2)),
    "normal, 500 columns": lambda rng, rows: rng.normal(size=(rows, 500)),
    "correlated normal": lambda rng, rows: rng.normal(size=(rows, 10)) @ rng.normal(size=(10, 10)),
    "uniform, 8 columns": lambda rng, rows: rng.random((rows, 8)),
    "skewed, 3 columns": lambda rng, rows: rng.lognormal(size=(rows, 3)),
    "skewed, mixed units": lambda rng, rows: (
        rng.exponential(size=(rows, 10)) * 3.0 ** np.arange(10)
    ),
    "skewed, 300 columns": lambda rng, rows: rng.lognormal(size=(rows, 300)),
    "a square in 60 columns": lambda rng, rows: _flat(rng, rows, rng.random, 2),
    "a square in 12, mixed units": lambda rng, rows: (
        _flat(rng, rows, rng.random, 2)[:, :12] * 3.0 ** np.arange(12)
    ),
    "a normal 5-flat in 60": lambda rng, rows: _flat(rng, rows, rng.normal, 5),
    "counts of unequal depth": lambda rng, rows: counts(rows, groups=1, seed=rng)[0],
}


def _arms(rng, rows, count):
    return 2 * np.eye(count)[rng.integers(count, size=rows)] * rng.random((rows, 1))


def _circle(turns):
    return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def _roll(rng, rows):
    turns = 1.5 * np.sqrt(rng.uniform(0.15, 1, rows))
    return np.column_stack([_circle(turns) * turns[:, None], rng.random(rows)])


# Where rows lie in a shape that has no gap.
SHAPES = {
    "line": lambda rng, rows: 3 * rng.random((rows, 1)),
    "line, fuller at one end": lambda rng, rows: 3 * rng.beta(1, 2.5, (rows, 1)),
    "ring": lambda rng, rows: _circle(rng.random(rows)),
    "ring, fuller on one side": lambda rng, rows: _circle(rng.vonmises(0, 0.5, rows) / 2 / np.pi),
    "fork": lambda rng, rows: _arms(rng, rows, 3),
    "star": lambda rng, rows: _arms(rng, rows, 5),
    "sheet": lambda rng, rows: 2.5 * rng.random((rows, 2)),
    "roll": _roll,
}


def continuum(shape, values="thick", rows=1_000, seed=0):
    """A shape bent into 30 measurements, "thick" or "thin" with noise, or 800 "counted" genes."""
    rng = np.random.default_rng(seed)
    places, columns = SHAPES[shape](rng, rows), 800 if values == "counted" else 30
    bent = np.sin(places @ rng.normal(size=(places.shape[1], columns)) + 6.3 * rng.random(columns))
    if values != "counted":
        return bent + rng.normal(0, {"thick": 0.25, "thin": 0.04}[values], bent.shape)
    rates = np.exp(rng.normal(-0.5, 1.2, columns) + bent * (rng.random(columns) < 0.3))
    return rng.poisson(rates * rng.lognormal(0, 0.35, (rows, 1)))


def landmarks(points):
    points = np.asarray(points, float)
    return Landmarks(Prepared.of_points(points))


def _labels(codes):
    return pd.Categorical.from_codes(codes, [*"abcdefgh"])


def independent_answers(rows, columns, gaps=0.0, seed=0):
    rng = np.random.default_rng([seed, rows, columns])
    shares = (rng.dirichlet(np.full(rng.integers(2, 6), 3.0)) for _ in range(columns))
    table = pd.DataFrame(
        {f"q{n}": _labels(rng.choice(len(p), rows, p=p)) for n, p in enumerate(shares)}
    )
    return table.mask(rng.random(table.shape) < gaps)


def survey(rows=400, labels=6, numbers=3, gaps=0.0, seed=0):
    """Four kinds of respondent, who give their kind's answer three times in four."""
    rng, kind = np.random.default_rng(seed), np.arange(rows) % 4
    answers = (
        np.where(rng.random(rows) < 0.75, rng.permutation(4)[kind], rng.integers(4, size=rows))
        for _ in range(labels)
    )
    columns = {f"q{n}": _labels(codes) for n, codes in enumerate(answers)}
    columns |= {
        f"x{n}": rng.permutation(4)[kind] + rng.normal(0, 0.6, rows) for n in range(numbers)
    }
    table = pd.DataFrame(columns)
    return table.mask(rng.random(table.shape) < gaps), kind


def batched(rows=600, batches=2, shift=5.0, seed=0):
    """Four kinds of row in 20 columns. Each batch is moved its own way."""
    rng, kind = np.random.default_rng(seed), np.arange(rows) % 4
    batch, ways = np.arange(rows) // 4 % batches, rng.normal(size=(batches, 20))
    values = 9 * np.eye(20)[kind] + rng.normal(size=(rows, 20))
    return values + (shift * ways / np.linalg.norm(ways, axis=1)[:, None])[batch], kind, batch


def related_kinds(rows=60_000, kinds=80, seed=0):
    """Families of four kinds in 30 columns. The largest kind has 100 times the smallest's rows."""
    rng, shares = np.random.default_rng(seed), np.geomspace(1, 100, kinds)
    middles = np.repeat(rng.normal(0, 2.5, (kinds // 4, 30)), 4, axis=0) + rng.normal(
        size=(kinds, 30)
    )
    labels = rng.choice(kinds, rows, p=rng.permutation(shares) / shares.sum())
    return middles[labels] + rng.normal(size=(rows, 30)), labels


def touching_kinds(rows=100_000, kinds=100, seed=0):
    """Equal kinds in 20 columns, each about five deviations from the nearest."""
    rng, labels = np.random.default_rng(seed), np.arange(rows) % kinds
    return 1.25 * rng.normal(size=(kinds, 20))[labels] + rng.normal(size=(rows, 20)), labels

"""What is chosen from the table: σ, how long the walk diffuses, and whether to equalise.

The clumps of trial runs bear on these three values, and on nothing else.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..quantum.basis import quick_sigma
from ..quantum.evolution import default_mass
from ..runtime.checks import Array
from ..runtime.partitions import groups_of, renumbered
from ..runtime.progress import quietly, report
from ..runtime.rows import dense, sample_indices
from .clustering.clumps import clumps
from .clustering.null_model import TESTED_ROWS, beats_chance, columns_depend, quantile_transformed
from .graph import FEWEST_ROWS
from .motion.diffusion import Diffusion
from .motion.motion import Motion
from .motion.packets import Packets, radius_of
from .motion.track import Track, gathered
from .neighbours.landmarks import Landmarks, touching
from .preparation.prepared import Prepared
from .settings import STAGES, Step
from .shapes.topology import Topology

# At so many rows: σ over the radius, and the steps of the shortest walk. It evens out a group of a
# few neighbourhoods. More rows can tell finer groups apart.
ROWS, SIGMAS, SHORTEST = (5_000, 10_000), (0.42, 0.37), (12.0, 8.0)
# In a large table the walk starts from a share of the time that its 16th mode takes to fade.
MODE, MODE_SHARE, ROWS_PER_STEP = 16, 0.3, 150
JUDGED_BORDERS = 12
HINT = 0.5  # A border's z-score: what the weakest cut of a random cloud lacks
FEW_SLICES = 0.15
# The slices that a walk twice as long must mend. Along a filament, or where valleys can be seen, a
# slice is plain.
PRICE, PRICE_IF_PLAIN = 0.25, 0.03
MOST_SLICES = 0.7  # Many groups that overlap look like more, and a long walk would join them all.
BEYOND_DOUBT = 8.0  # Evidence that no cut of noise or of a continuum reaches
DEPENDENCE_ROWS = 2_000
GIVEN_ROWS, WIDENINGS = 400, 1.25 ** np.arange(10)


class Choice(NamedTuple):
    packets: Packets | None
    has_groups: bool
    tried: Track | None = None  # The stages of those packets, with no setting given


class Trial(NamedTuple):
    """The clumps at the end of one motion."""

    track: Track
    clumps: int
    # The pairs of rows across borders with no hint of thinning, over the pairs within clumps
    slices: float
    evidence: Array  # Of the largest borders


def automatic_sigma(picture: Array) -> float:
    """For landmarks that lie in `picture`."""
    return radius_of(picture) * _by_rows(picture, SIGMAS)


def _by_rows(picture: Array, values: tuple[float, float]) -> float:
    return float(np.interp(np.log(len(picture)), np.log(ROWS), values))


def choose(landmarks: Landmarks, picture: Array, topology: Callable[[], Topology]) -> Choice:
    """The shortest walk, unless it cuts groups into slices that a longer one mends."""
    diffusion, sigma = Diffusion.of(landmarks), automatic_sigma(picture)

    def tried(time: float) -> Trial:
        packets = Packets.of(picture, diffusion, time)
        return _trial(
            landmarks, picture, Motion(sigma, default_mass(sigma), packets=packets), STAGES
        )

    best = tried(time := _by_rows(picture, SHORTEST))
    start = min(MODE_SHARE * diffusion.mixing_time(MODE), len(picture) / ROWS_PER_STEP)
    doublings = np.log2(max(start / time, 1)) if best.slices else 0
    if doublings:
        best = tried(time := start)
    is_plain = landmarks.border_test.sees_valleys or (
        best.slices and topology().is_mostly_filaments
    )
    price = PRICE_IF_PLAIN if is_plain else PRICE
    least, cost = min(best.slices, MOST_SLICES), price * doublings
    # Once the slowest mode has long faded, nothing changes.
    while (cost := cost + price) < least and time < 5 * diffusion.mixing_time(1):
        trial = tried(time := 2 * time)
        if trial.clumps > 1 and trial.slices < min(least - cost, FEW_SLICES):
            best, least = trial, trial.slices + cost
    return Choice(best.track.motion.packets, _has_groups(landmarks, best, topology), best.track)


def sigma_for_given(points: Array) -> float:
    """For coordinates that are evolved as they are: the narrowest that leaves few slices."""
    landmarks = Landmarks(
        Prepared.of_points(some := points[sample_indices(len(points), GIVEN_ROWS)])
    )
    picture = some[landmarks.row].astype(np.float64)
    for sigma in (quick_sigma(points) * WIDENINGS).tolist():
        if _trial(landmarks, picture, Motion(sigma, default_mass(sigma)), 1).slices < FEW_SLICES:
            break
    return sigma


def _trial(landmarks: Landmarks, picture: Array, motion: Motion, stages: int) -> Trial:
    report("Looking for groups")
    with quietly():
        track = gathered(picture, motion, (Step(),) * stages)
    labels = renumbered(clumps(landmarks, motion, track.end))
    members, pairs = groups_of(labels), touching(landmarks, labels)
    sizes = np.bincount(labels).astype(float)
    shares = 2 * sizes[pairs].prod(axis=1) / (sizes @ sizes)
    judged = np.argsort(-shares, kind="stable")[:JUDGED_BORDERS]
    found = [landmarks.border_test.between(members[a], members[b]) for a, b in pairs[judged]]
    slices = float(shares[judged] @ [barrier.z_score < HINT for barrier in found])
    evidence = np.array([barrier.evidence for barrier in found])
    return Trial(track, len(sizes), slices, evidence)


def _has_groups(landmarks: Landmarks, trial: Trial, topology: Callable[[], Topology]) -> bool:
    """Enough stages make clumps of anything, so the prepared rows must bear them out."""
    if (prepared := landmarks.prepared).last_step.discrete:
        some, mask = (
            prepared[sample_indices(len(prepared), DEPENDENCE_ROWS)],
            prepared.table.missing_mask,
        )
        filled = False if mask is None else dense(mask[some.rows][:, some.columns])
        return columns_depend(prepared.preparation, dense(some.raw()), filled)
    has_gap = connected_components(landmarks.connectivities, directed=False)[0] > 1
    if has_gap or (trial.evidence[np.isfinite(trial.evidence)] > BEYOND_DOUBT).any():
        return True
    if trial.clumps == 1 or len(landmarks.row) < FEWEST_ROWS:
        return False
    has_borders = not len(trial.evidence) or np.median(trial.evidence) >= 1
    if has_borders and trial.slices < MOST_SLICES:
        return True
    if topology().is_one_continuum:
        return False
    tested = sample_indices(len(landmarks.row), TESTED_ROWS)
    if prepared.last_step.is_on_grid:  # Only the scores tell copies apart.
        return beats_chance(landmarks.scores[tested])
    return beats_chance(quantile_transformed(prepared[landmarks.row[tested]]))

"""One Hamiltonian, and the motion of points under it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.checks import (
    MAX_CENTERS,
    Array,
    DaskClient,
    as_points,
    positive,
    whole,
    within_limit,
    within_memory,
)
from ..runtime.rows import Rows, is_dask_array
from . import basis as bases
from .hamiltonian import Spectrum, build_islands, diagonalise
from .overlaps import overlaps_from, row_blocks, squared_distances
from .potential import midpoint_potential, potential_at
from .propagation import ExactPropagator, expand
from .series import MOST_TERMS, Series
from .tiled import TiledPropagator, motion_of
from .tiles import Tiling, find_islands, gather_regions
from .timing import PROBE_ROWS, Motion, first_speed_peak, probe_rows

DOUBLE_PRECISION_UP_TO = 1_000_000  # rows × centres
DOUBLE_SPECTRUM_UP_TO = 400  # centres
# Groups of centres whose squared distance is beyond this do not feel each other.
APART = {"single": 36.0, "double": 160.0}


def default_mass(sigma: float) -> float:
    return 0.25 / sigma**2


def precision_for(rows: int, centers: int) -> Literal["single", "double"]:
    return "single" if rows * centers > DOUBLE_PRECISION_UP_TO else "double"


class Evolution:
    """Gaussian packets moving in the potential that `points` make.

    Parameters
    ----------
    points : array of shape (n, d), or a Dask array
    sigma : float
        Width of each packet, in the units of `points`.
    mass : float, optional
        Defaults to 1 / 4σ². Lighter packets spread and tunnel more.
    basis : int or array of shape (B, d), optional
        How many centres to choose, or the centres themselves. By default every row is a centre
        up to 2,000 rows; above that, as many are chosen as cover the data, at most `budget`.
    budget : int, optional
        The most centres that an automatic basis may have; 1,200 by default.
    precision : "auto", "single" or "double"
        Of the products over all rows. "auto" is double up to a million rows × centres.
    client : dask.distributed.Client, optional
        Runs the work over rows on a cluster.
    random_state : int
        Seeds the choice of centres.

    Building costs O(nB² + B³), and each exact frame O(nB²), less when the data lies in groups.

    Examples
    --------
    >>> evolution = Evolution([[0, 0], [1, 0], [0, 1.5], [2, 2]], sigma=0.8, mass=0.5)
    >>> evolution.positions([0.7])[0, 0].round(4).tolist()
    [0.3094, 0.2489]
    """

    def __init__(
        self,
        points: ArrayLike,
        *,
        sigma: float,
        mass: float | None = None,
        basis: int | ArrayLike | None = None,
        budget: int | None = None,
        precision: Literal["auto", "single", "double"] = "auto",
        client: DaskClient = None,
        random_state: int = 0,
    ) -> None:
        self.sigma = positive("sigma", sigma)
        self.mass = default_mass(self.sigma) if mass is None else positive("mass", mass)
        if precision not in ("auto", "single", "double"):
            raise ValueError(f"precision must be 'auto', 'single' or 'double'; got {precision!r}.")
        self.rows = rows = _as_rows(points, client)
        self._origin = np.median(rows.sample(2_000), axis=0)
        self.centers = self._choose_centers(basis, budget, random_state)
        self._centers = centers = self._scaled(self.centers)

        if precision == "auto":
            precision = precision_for(rows.count, len(centers))
        gaps = squared_distances(centers, centers)
        islands = find_islands(gaps, APART[precision])
        regions = gather_regions(islands)
        self._tiling = Tiling(centers, regions) if precision == "single" else None
        well = midpoint_potential(
            centers, gaps, regions, rows, self._origin, self.sigma, self._tiling
        )
        self._islands = build_islands(islands, gaps, well, rows.dimensions)
        self._solve()

    def __getstate__(self) -> dict[str, Any]:
        """The arguments that build it again, so that a pickle holds nothing of the inside."""
        precision = "single" if self._tiling else "double"
        given = {"points": self.rows.points, "basis": self.centers, "precision": precision}
        return {**given, "sigma": self.sigma, "mass": self.mass}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "rows" in state:  # The first release pickled its attributes.
            precision = "single" if state["_tiling"] else "double"
            given = {"points": state["rows"].points, "basis": state["centers"]}
            state = {
                **given,
                "precision": precision,
                "sigma": state["sigma"],
                "mass": state["mass"],
            }
        Evolution.__init__(self, **state)

    def _choose_centers(self, basis: Any, budget: int | None, seed: int) -> Array:
        rows = self.rows
        if basis is not None and np.ndim(basis) > 0:
            centers = as_points("basis", basis, rows.dimensions)
            check_basis_size(len(centers))
            return centers.astype(np.float64)
        if basis is not None:
            count = whole("basis", basis, 1)
        elif budget is not None:
            count = whole("budget", budget, 1)
        else:
            count = rows.count if rows.count <= bases.ALL_ROWS_UP_TO else bases.DEFAULT_BUDGET
        check_basis_size(min(count, rows.count))
        if count >= rows.count:
            return rows.sample(rows.count)
        chosen = bases.choose_centers(
            rows, self._origin, self.sigma, count, may_use_fewer=basis is None, seed=seed
        )
        return chosen * self.sigma + self._origin

    def _solve(self) -> None:
        """Make a series for the data's own stage if one suits, and otherwise the eigenstates."""
        self._stage_time: float | None = None
        self._series: Series | None = None
        here = isinstance(self.rows.points, np.ndarray) and self.rows.count == len(self.centers)
        if here and self._tiling and Series.suits(self._centers, self._islands):
            self._series = Series(self._centers, self._islands, self.mass * self.sigma**2)
        else:
            self._spectrum  # noqa: B018

    def _series_for(self, points: Any) -> Series | None:
        return self._series if self._series and np.array_equal(points, self.centers) else None

    @cached_property
    def _spectrum(self) -> Spectrum:
        single = self._tiling is not None and len(self._centers) > DOUBLE_SPECTRUM_UP_TO
        return diagonalise(
            self._islands, self.mass * self.sigma**2, np.float32 if single else np.float64
        )

    def _scaled(self, points: Array) -> Array:
        return (points - self._origin) / self.sigma

    def _given(self, name: str, points: ArrayLike) -> Array:
        return as_points(name, points, self.rows.dimensions)

    def with_mass(self, mass: float) -> "Evolution":
        """The same data and σ at another mass. The basis and the potential are reused."""
        mass = positive("mass", mass)
        if mass == self.mass:
            return self
        other = object.__new__(type(self))
        vars(other).update(vars(self), mass=mass)
        vars(other).pop("_spectrum", None)
        other._solve()
        return other

    def positions(self, times: ArrayLike, points: ArrayLike | None = None) -> Array:
        """Expectation values, of shape (times, n, d), for the data or for other `points`.

        A point with no coverage stays where it is.
        """
        start = self.rows.points if points is None else self._given("points", points)
        return start + self.displacements(times, start, bulk=points is None)[1]

    def coverage(self, points: ArrayLike | None = None) -> Array:
        """How fully the basis represents each point, from 0 to 1."""
        start = self.rows.points if points is None else self._given("points", points)
        return self.displacements([], start, bulk=points is None)[0]

    def potential(self, x: ArrayLike) -> Array:
        """V at each row of `x`, or at the one place `x`."""
        places = self._scaled(self._given("x", np.atleast_2d(x)))
        values = potential_at(places, self.rows, self._origin, self.sigma)
        return values[0] if np.ndim(x) < 2 else values

    def stage_time(self) -> float:
        """When the points, starting from rest, reach the first peak of their mean speed."""
        if self._stage_time is None:
            self._stage_time = first_speed_peak(*self.probe())
        return self._stage_time

    def density(self, point: ArrayLike, times: ArrayLike, places: ArrayLike) -> Array:
        """|ψ|² of the packet from `point`, of shape (times, places). A fresh packet peaks at 1."""
        start = self._scaled(self._given("point", np.atleast_2d(point)))
        places = self._scaled(self._given("places", places))
        state, _ = expand(start, self._centers, self._spectrum)
        phases = np.outer(_as_times(times), self._spectrum.energies)
        if not state.any():
            still = overlaps_from(4 * squared_distances(start, places))
            return np.repeat(still, len(phases), axis=0)
        amounts = self._spectrum.states @ (state * np.exp(-1j * phases)).T
        present = np.abs(amounts).max(axis=1) > 1e-6
        amounts, centers = amounts[present], self._centers[present]
        density = np.empty((len(phases), len(places)))
        for block in row_blocks(len(places), len(centers)):
            shapes = overlaps_from(2 * squared_distances(places[block], centers))
            density[:, block] = ((shapes @ amounts.real) ** 2 + (shapes @ amounts.imag) ** 2).T
        return density

    def displacements(self, times: ArrayLike, points: Any, *, bulk: bool) -> tuple[Any, Any]:
        """Coverage (n,) and displacements (times, n, d).

        `bulk` work may use single precision, tiles and the cluster. Otherwise it is done here
        in double precision, and a row's result does not depend on the rows that come with it.
        """
        times = _as_times(times)
        rows = self.rows.like(points) if bulk else Rows(points)
        tiling = self._tiling if bulk else None
        width, dtype = 1 + len(times) * rows.dimensions, np.float32 if tiling else np.float64
        if isinstance(rows.points, np.ndarray):
            size = rows.count * width * np.dtype(dtype).itemsize
            what = f"Keeping {len(times):,} frames of {rows.count:,} rows"
            within_memory(size, what, "Use fewer frames, rows or dimensions, or a Dask array.")
        series = self._series_for(points) if bulk and 0 < len(times) <= MOST_TERMS else None
        if series and (moves := series.moves(times)) is not None:
            return np.ones(len(points), dtype), self.sigma * moves.swapaxes(0, 1)
        propagator: Callable[[Array], Array] = (
            TiledPropagator(self._centers, self._spectrum, times, tiling)
            if tiling
            else ExactPropagator(self._centers, self._spectrum, times)
        )
        work = partial(_move_chunk, propagator=propagator, origin=self._origin, sigma=self.sigma)
        out = rows.map(work, width, dtype, "Moving the points")
        moves = out[:, 1:].reshape(rows.count, len(times), rows.dimensions)
        return out[:, 0], moves.transpose(1, 0, 2)

    def mover(self) -> "Mover":
        return Mover(self.sigma, self.centers, self._origin, self._spectrum)

    def probe(self, points: Array | None = None, count: int = PROBE_ROWS) -> tuple[Motion, float]:
        """The motion of a few representative rows in units of σ, and its time scale."""
        sample = (self.rows if points is None else Rows(points)).sample(20_000)
        scaled = self._scaled(sample)
        by_spectrum = cache(partial(self._probe_by_spectrum, scaled[probe_rows(scaled, count)]))
        if series := self._series_for(sample):
            spread = series.probe.spread

            def motion(time: float) -> Array:
                moves, converged = series.probe.moves(np.array([time]))
                return moves[:, 0] if converged else by_spectrum()[0](time)
        else:
            motion, spread = by_spectrum()
        # Points that are all but eigenstates would set no scale, so fall back on a lone well's.
        inertia = self.mass * self.sigma**2
        return cache(motion), float(1 / max(spread, 1 / np.sqrt(inertia), 0.25 / inertia))

    def _probe_by_spectrum(self, points: Array) -> tuple[Any, float]:
        """Their motion, and the mean spread of their energies."""
        states, _ = expand(points, self._centers, self._spectrum)
        shares, energies = states**2, self._spectrum.energies
        spread = np.sqrt((shares * (energies - (shares @ energies)[:, None]) ** 2).sum(1)).mean()
        return motion_of(states, points, self._centers, self._spectrum, self._tiling), spread


@dataclass(frozen=True, eq=False)
class Mover:
    """Moves single rows as its evolution does. It holds none of the data, so it can travel."""

    sigma: float
    centers: Array
    origin: Array
    spectrum: Spectrum

    def displacements(self, times: ArrayLike, points: Array, *, bulk: bool) -> tuple[Any, Any]:
        move = ExactPropagator(
            (self.centers - self.origin) / self.sigma, self.spectrum, _as_times(times)
        )
        out = _move_chunk(points, move, self.origin, self.sigma)
        return out[:, 0], out[:, 1:].reshape(len(points), -1, points.shape[1]).transpose(1, 0, 2)


def basis_arguments(basis: Any) -> dict[str, Any]:
    """`Evolution`'s arguments for a `basis` in which a count means at most that many."""
    if basis is None or np.ndim(basis):
        return {"basis": basis}
    return {"budget": whole("basis", basis, 1)}


def check_basis_size(count: int) -> None:
    way_out = "Pass a smaller basis; other rows are expanded in it."
    within_limit(count, MAX_CENTERS, "centres in the basis", way_out)
    within_memory(130 * count**2, f"A basis of {count:,} centres", way_out)


def _as_rows(points: Any, client: DaskClient) -> Rows:
    if isinstance(points, Rows):
        return points
    if client is None and not is_dask_array(points):
        return Rows(as_points("points", points))
    try:
        from ..runtime.dask_rows import DaskRows
    except ImportError as error:
        raise ImportError("This needs Dask: install dqc-widget with its [dask] extra.") from error
    return DaskRows(points, client)


def _as_times(times: ArrayLike) -> Array:
    values = np.atleast_1d(np.asarray(times, dtype=np.float64))
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError("times must be a finite number or a 1-D sequence of them.")
    return values


def _move_chunk(
    chunk: Array, propagator: Callable[[Array], Array], origin: Array, sigma: float
) -> Array:
    out = propagator((chunk - origin) / sigma)
    out[:, 1:] *= sigma
    return out

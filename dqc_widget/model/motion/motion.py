"""What decides each stage: its potential, the width of its packets, and its length."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...quantum.evolution import Evolution, basis_arguments, precision_for
from ...quantum.potential import equalised
from ...runtime.checks import Array, DaskClient, as_points
from ..graph import search
from ..neighbours.landmarks import Landmarks
from ..settings import STAGES, Step
from .packets import Packets

# Packets as wide as a group need few centres, but a group with none would fall into its neighbour.
BUDGET, PACKETS_PER_CENTER, CENTERS_PER_PIECE = 200, 5, 2
# After the first run packets are this much narrower, or clumps would creep towards each other.
NARROWER = 3.0
GENTLE = 0.6  # An equalised stage stops this early, so that it thins a strand but keeps its shape.


@dataclass(frozen=True, eq=False)
class Motion:
    """With no `packets`, each row is one, in the very coordinates that are drawn."""

    sigma: float
    mass: float
    equalise: bool = False
    packets: Packets | None = None
    basis: int | Array | None = None
    stage_length: float | None = None
    seed: int = 0

    @property
    def is_plain(self) -> bool:
        """Whether it is just as in the paper."""
        return self.packets is None and not self.equalise

    @property
    def stage_time(self) -> float | None:
        """When the rows of a lone well meet. None leaves it to the first peak of mean speed.

        That peak would not do for groups that are tight already: it is when they tunnel.
        """
        inertia = self.mass * self.sigma**2
        meeting = np.pi / 2 * min(np.sqrt(inertia), 2 * inertia)  # Light packets spread sooner.
        return None if self.is_plain else float(meeting * (GENTLE if self.equalise else 1))

    @property
    def reach(self) -> float:
        """The longest step within a clump. With no diffusion coordinates, rows gather less."""
        return self.sigma * (1 if self.packets is None else 0.5)

    @property
    def budget(self) -> int | None:
        """The most centres, unless `basis` says. None leaves it to `Evolution`."""
        if self.packets is None:
            return BUDGET if self.equalise else None
        by_packets = len(self.packets.start) // PACKETS_PER_CENTER
        return max(BUDGET, by_packets, CENTERS_PER_PIECE * self.packets.pieces)

    def has_potential_of(self, other: "Motion") -> bool:
        ours, theirs = ((m.sigma, m.equalise, m.packets, m.seed) for m in (self, other))
        return ours == theirs and np.array_equal(np.asarray(self.basis), np.asarray(other.basis))

    def packet_of(self, landmarks: Landmarks) -> Array:
        return np.arange(len(landmarks.row)) if self.packets is None else self.packets.of_landmark

    def keeps_potential(self, step: Step, number: int) -> bool:
        """Whether the stage of that number, counted from 0, has the potential of the first.

        That of a strand which is already thin would mostly shorten it. Clumps settle in their own,
        as the first has shallow wells into one of which two could roll.
        """
        if number == 0 or (self.packets and step.kind == "settle"):
            return False
        return step.keep_potential or (self.equalise and number < STAGES)

    def sources(self, landmarks: Array) -> Array:
        """The points that make the potential, from the places of the `landmarks`."""
        return equalised(landmarks, self.sigma) if self.equalise else landmarks

    def width(self, step: Step, number: int) -> float:
        """The σ of the stage of that number."""
        is_later = number >= STAGES or (number > 0 and step.kind == "settle")
        return self.sigma / (NARROWER if self.packets and is_later else 1)

    def evolution(
        self,
        sources: Any,
        sigma: float,
        moving: int,
        centers: Any = None,
        client: DaskClient = None,
    ) -> Evolution:
        """Of packets of width `sigma`, which move as those of the first stage do."""
        choice = basis_arguments(self._basis(sources) if centers is None else centers)
        if self.equalise:  # Few rows make the potential, but all of them move.
            choice["precision"] = precision_for(moving, BUDGET)
        mass = self.mass * (self.sigma / sigma) ** 2
        return Evolution(
            sources, sigma=sigma, mass=mass, client=client, random_state=self.seed, **choice
        )

    def _basis(self, sources: Any) -> Any:
        if self.basis is None:
            return self.budget
        if self.packets is None or not np.ndim(self.basis):
            return self.basis
        # Centres are given in the picture, and each takes the rest from the packet nearest to it.
        centers = as_points("basis", self.basis, shown := self.packets.shown)
        nearest = search(sources[:, :shown], 1, centers)[1][:, 0]
        return np.hstack([centers, sources[nearest, shown:]])

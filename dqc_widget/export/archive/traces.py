"""The trace in an archive."""

import numpy as np

from ...filaments.order import SHAPES, Order
from ...state.tracing import Trace
from .container import require
from .tables import Packed, checked


def pack_trace(trace: Trace, rows: int) -> Packed:
    return {**vars(trace.order.padded(rows)), "start": trace.start}


def unpack_trace(packed: Packed, rows: int) -> Trace:
    position, branch = checked(packed["position"], "f", rows), checked(packed["branch"], "i", rows)
    parents, start = tuple(map(int, packed["parents"])), packed["start"]
    bridges = tuple((int(on), float(at)) for on, at in packed["bridges"])
    sound = (
        packed["shape"] in SHAPES
        and all(-1 <= parent < number for number, parent in enumerate(parents))
        and -1 <= branch.min() <= branch.max() < len(parents)
        and np.array_equal((position >= 0) & (position <= 1), branch >= 0)
        and (start is None or start in range(rows))
    )
    require(sound, "its trace is broken")
    order = Order(packed["shape"], position, branch, parents, int(packed["arms"]), bridges)
    return Trace(order, start)

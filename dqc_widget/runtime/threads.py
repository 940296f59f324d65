"""Keeps scikit-learn's threads out of work that is too small for them."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

FEW_PAIRS = 5_000_000


@cache
def _openmp() -> Any:
    return ThreadpoolController().select(user_api="openmp")


def threads_for(pairs: int) -> AbstractContextManager[Any]:
    """For comparing so many pairs of rows. The limit holds for the calling thread alone.

    BLAS's threads spin for a tenth of a second after each product, and OpenMP's wait for a core.
    """
    return _openmp().limit(limits=1) if pairs < FEW_PAIRS else nullcontext()

"""The rule about threads.

Three kinds of thread meet in the state: the kernel's, which runs cells and widget messages; the
worker, which computes; and helpers that only read, to write a file or draw the saved copy. What a
part holds is an immutable value, so anyone may read one at any time. Whoever writes, or reads
several that must agree, holds the one lock that an exploration's parts share. Observers run on the
writer's thread with the lock held, so they must be quick. Nobody waits for the worker while holding
the lock, or on the worker itself: asking for a result there gives the one on show.
"""

import threading
from typing import TYPE_CHECKING, Any, TypeVar

from traitlets import HasTraits, TraitType

Value = TypeVar("Value")

if TYPE_CHECKING:
    TypedTrait = TraitType
else:

    class TypedTrait(TraitType):
        """Traits take no type arguments in traitlets 5.7, which Colab has."""

        def __class_getitem__(cls, arguments: Any) -> type:
            return cls


class StateLock:
    """Re-entrant, and able to tell whether this thread holds it."""

    def __init__(self) -> None:
        self._lock, self._local = threading.RLock(), threading.local()

    @property
    def held(self) -> bool:
        return getattr(self._local, "depth", 0) > 0

    def __enter__(self) -> None:
        self._lock.acquire()
        self._local.depth = getattr(self._local, "depth", 0) + 1

    def __exit__(self, *_: object) -> None:
        self._local.depth -= 1
        self._lock.release()


class Observed(TypedTrait[Value, Value]):
    """A trait that holds one immutable value."""

    allow_none = True

    def __init__(self, default: Value) -> None:
        super().__init__(default)


class Part(HasTraits):
    """Without a `lock` it has one of its own, and can be used alone."""

    def __init__(self, lock: StateLock | None = None) -> None:
        super().__init__()
        self.lock = lock or StateLock()


class Same:
    """Wraps a value in a key, so that it equals only itself."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.value is self.value

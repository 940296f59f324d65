"""Traits whose assignment is a request, which their owner checks and answers."""

from collections.abc import Callable
from typing import Any

from traitlets import TraitError, TraitType


class SettingError(TraitError, ValueError):
    """A trait was given a value that it cannot take."""


class Steered(TraitType[Any, Any]):
    """`owner.name = value` calls `request(owner, value)`. The owner then shows what it accepted.

    Unlike an observer, the request also runs when the value is unchanged, which is how setting
    `sigma` to its automatic value pins it, and setting `frame` pauses.
    """

    allow_none = True

    def __init__(self, request: Callable[[Any, Any], None], default: Any = None) -> None:
        super().__init__(default, help=request.__doc__)
        self.request, self.__doc__ = request, request.__doc__

    def set(self, obj: Any, value: Any) -> None:
        try:
            self.request(obj, value)
        except ValueError as error:
            raise SettingError(str(error)) from None

    def show(self, obj: Any, value: Any) -> None:
        super().set(obj, value)


class Automatic(Steered):
    """A setting that the data decides while it is None, so reading it may have to wait."""

    def get(self, obj: Any, cls: Any = None) -> Any:
        obj._await_automatic(self.name)
        return super().get(obj, cls)


def steered(default: Any = None) -> Callable[[Callable[[Any, Any], None]], Any]:
    return lambda request: Steered(request, default)


def automatic(request: Callable[[Any, Any], None]) -> Any:
    return Automatic(request)

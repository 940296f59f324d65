"""The Explorer's traits. Each mirrors a value in a part, and passes assignments on to it."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from traitlets import Bunch, HasTraits, TraitError

from .state.lock import TypedTrait
from .state.parts import Parts
from .state.plan import FROM_DATA

Command = TypeVar("Command", bound=Callable[..., Any])


class SettingError(TraitError, ValueError):
    """A trait was given a value that it cannot take."""


class Mirror(TypedTrait[Any, Any]):
    """Reads as `read(parts)` did when the `source` trait of a part last changed.

    Assigning calls `write(parts, value)`, also when the value is unchanged. That is how setting
    `sigma` to its automatic value pins it, and setting `frame` pauses.
    """

    allow_none = True

    def __init__(
        self,
        source: str,
        read: Callable[[Parts], Any],
        write: Callable[[Parts, Any], Any] | None,
        help: str,
    ) -> None:
        super().__init__(None, read_only=write is None, help=help)
        self.source, self.read, self.write, self.__doc__ = source, read, write, help

    def get(self, obj: Any, cls: Any = None) -> Any:
        computation = parts_of(obj).computation
        if self.name in FROM_DATA and computation.plan.setting(str(self.name)) is None:
            computation.until_idle()
        return super().get(obj, cls)

    def set(self, obj: Any, value: Any) -> None:
        try:
            if self.write is not None:
                with parts_of(obj).computation.turn():
                    self.write(parts_of(obj), value)
        except ValueError as error:
            raise SettingError(str(error)) from None

    def refresh(self, obj: Any, parts: Parts) -> None:
        name, values = str(self.name), vars(obj)["_trait_values"]
        with parts.lock:
            old, values[name] = values.get(name), self.read(parts)
            new = values[name]
        plain = all(np.isscalar(value) or isinstance(value, tuple) for value in (old, new))
        if old is not new and not (plain and old == new):
            obj.notify_change(Bunch(name=name, old=old, new=new, owner=obj, type="change"))


def in_turn(command: Command) -> Command:
    """Marks a method of the Explorer that waits while another thread is in one."""

    @wraps(command)
    def in_its_turn(owner: HasTraits, *arguments: Any, **keywords: Any) -> Any:
        with parts_of(owner).computation.turn():
            return command(owner, *arguments, **keywords)

    return cast(Command, in_its_turn)


def setting(name: str, help: str) -> Mirror:
    """The trait of one of the plan's settings."""
    return Mirror(
        "computation.settings_revision",
        lambda parts: parts.computation.setting(name),
        lambda parts, value: parts.computation.change(**{name: value}),
        help,
    )


def follow(owner: HasTraits, parts: Parts) -> None:
    """Keep `owner`'s mirrors fresh. The parts hold it weakly, as open widgets keep them alive."""
    reference = weakref.ref(owner)
    for trait in owner.traits().values():
        if isinstance(trait, Mirror):

            def refresh(change: Any, trait: Mirror = trait) -> None:
                if (alive := reference()) is not None:
                    trait.refresh(alive, parts)

            part, name = trait.source.split(".")
            getattr(parts, part).observe(refresh, name)
            refresh(None)


def parts_of(owner: HasTraits) -> Parts:
    """Those of an explorer, which keeps them out of the user's sight."""
    return vars(owner)["_parts"]

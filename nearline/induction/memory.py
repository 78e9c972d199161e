"""Results remembered by the content of what they depend on."""

from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")

# Enough for undoing a few edits, and for trying a measure and coming back.
_ROUNDS_KEPT = 6
_UNKNOWN: Any = object()


class Memory:
    """What has not been asked for in the last few rounds is forgotten."""

    def __init__(self) -> None:
        self._rounds: deque[dict[Hashable, Any]] = deque([{}], maxlen=_ROUNDS_KEPT)

    def __contains__(self, key: Hashable) -> bool:
        return self._find(key) is not _UNKNOWN

    def __getitem__(self, key: Hashable) -> Any:
        if (value := self._find(key)) is _UNKNOWN:
            raise KeyError(key)
        return value

    def keep(self, key: Hashable, value: Value) -> Value:
        self._rounds[0][key] = value
        return value

    def recall(self, key: Hashable, make: Callable[..., Value], *arguments: Any) -> Value:
        value = self._find(key)
        return self.keep(key, make(*arguments)) if value is _UNKNOWN else value

    def next_round(self) -> None:
        self._rounds.appendleft({})

    def _find(self, key: Hashable) -> Any:
        for age, known in enumerate(self._rounds):
            if (value := known.get(key, _UNKNOWN)) is not _UNKNOWN:
                return self.keep(key, value) if age else value
        return _UNKNOWN

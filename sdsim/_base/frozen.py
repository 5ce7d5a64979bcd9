"""A read-only dict."""

from typing import Any, NoReturn


class Frozen(dict[Any, Any]):
    """A read-only dict that, unlike MappingProxyType, can be pickled."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A result is read-only. Change a copy from to_dict().")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[object, ...]:
        return Frozen, (dict(self),)


def frozen(value: object) -> Any:
    """The value with every dict in it read-only."""
    if type(value) is dict:
        return Frozen({key: frozen(item) for key, item in value.items()})
    return tuple(map(frozen, value)) if type(value) is tuple else value

"""What the sender commits to in a game with situations."""

from collections.abc import Iterator, Mapping

from mechanisms.basics.errors import InputError
from mechanisms.model.menus.menu import Menu


class Policy(Mapping[str, Menu]):
    """A read-only mapping from each situation's name to the `Menu` that is offered in it."""

    def __init__(self, menus: Mapping[str, Menu]) -> None:
        self._menus = dict(menus)
        if any(menu.has_offers for menu in menus.values()):
            raise InputError(
                "menu: options and prices do not apply to a game with situations; give one scheme, "
                "or one for each type"
            )
        self.reporting = any(menu.reporting for menu in menus.values())

    def __getitem__(self, situation: str) -> Menu:
        return self._menus[situation]

    def __iter__(self) -> Iterator[str]:
        return iter(self._menus)

    def __len__(self) -> int:
        return len(self._menus)

    def __repr__(self) -> str:
        return f"Policy({self._menus!r})"

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def marginals(self) -> tuple[Menu, ...]:
        """Each situation's menu, in their order."""
        return tuple(self._menus.values())

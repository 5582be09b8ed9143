"""Choose a few options from given schemes, and a price for each, with no linear program."""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.model.menus.menu import Menu
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint


class Item(NamedTuple):
    """An option, with the `[type]` loss to each of taking it and the sender's gain, in money."""

    scheme: Floats
    losses: Floats
    gains: Floats
    price: float = 0.0

    @classmethod
    def of(cls, view: Viewpoint, scheme: Menu) -> "Item":
        actions = view.shared_actions(scheme.schemes[0].T, scheme.weigh)[..., None]
        losses, gains = (
            np.take_along_axis(scheme.weigh(table), actions, 2).sum(axis=(1, 2))
            for table in (view.losses, view.gains)
        )
        return cls(scheme.schemes[0], losses * view.stakes, gains * view.sender_unit)

    def at(self, price: float) -> "Item":
        change = price - self.price
        return Item(self.scheme, self.losses + change, self.gains + change, price)


class Shelf:
    """Works out who takes which of some items, and which further item would earn most."""

    def __init__(self, view: Viewpoint, chances: Floats, *, prices: bool) -> None:
        self._chances, self._prices = chances, prices
        self._leeway = TOLERANCE / 2 * view.stakes * view.report_floors
        silence = Item.of(view, Menu(np.ones((len(view.prior), 1))))
        self._exit = silence if prices else silence._replace(losses=silence.losses + np.inf)

    def taken(self, items: list[Item]) -> Ints:
        """`[type]`: the index of its item, or -1 if it walks away. Ties go to the sender."""
        losses, gains = self._tables(items)
        liking = np.where(losses <= losses.min(axis=0) + self._leeway, gains, -np.inf)
        chosen = liking.argmax(axis=0)
        return np.where(chosen < len(items), chosen, -1)

    def best_addition(self, items: list[Item], candidates: list[Item]) -> Item:
        """Find the candidate and price that earn most beside the `items`."""
        chosen = self.taken(items), np.arange(len(self._chances))
        losses, gains = (table[chosen] for table in self._tables(items))
        options = (self._priced(candidate.at(0), losses, gains) for candidate in candidates)
        return max(options, key=lambda option: option[0])[1]

    def _priced(self, item: Item, losses: Floats, gains: Floats) -> tuple[float, Item]:
        """Between two types' willingness to pay, a higher price loses nobody. So try just those."""
        willing = losses - item.losses
        prices = np.unique(willing.clip(min=0)) if self._prices else np.zeros(1)
        surplus = willing - prices[:, None]
        added = item.gains - gains + prices[:, None]
        buys = (surplus > self._leeway) | ((surplus >= -self._leeway) & (added > 0))
        totals = (buys * added) @ self._chances
        return float(totals.max()), item.at(float(prices[totals.argmax()]))

    def _tables(self, items: list[Item]) -> tuple[Floats, Floats]:
        every = [*items, self._exit]
        return np.array([item.losses for item in every]), np.array([item.gains for item in every])

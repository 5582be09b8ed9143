"""Consecutive rounds, as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from mechanisms.basics import Floats, Ints
from mechanisms.playing import AnyMenu


@dataclass(slots=True)
class Block:
    """The last axis of each array is the round. A first axis, if any, is the receiver."""

    start: int
    menu: AnyMenu
    types: Ints
    reports: Ints
    states: Ints
    signals: Ints
    actions: Ints
    sender_utility: Floats
    receiver_utility: Floats
    expected: Floats
    """The sender's expected utility, given the menu and the strategies. It is also given the types
    that came, unless the rules say that it is `averaged` over them."""

    def __len__(self) -> int:
        return len(self.states)


_ARRAYS = [field.name for field in fields(Block)][2:]


class Batcher:
    """Joins small blocks, so that a learner's rounds are also counted and logged in bulk.

    A joined block's `menu` stands for its form: its signals' names, and whether it has reports.
    """

    def __init__(self, readers: Sequence[Callable[[Block], None]], entries: int) -> None:
        """`readers` get blocks of at least `entries` rounds x receivers, or on `flush`."""
        self._readers, self._enough = readers, entries
        self._waiting: list[Block] = []
        self._entries = 0

    def __call__(self, block: Block) -> None:
        if self._waiting and not _same_form(block.menu, self._waiting[-1].menu):
            self.flush()
        if self._waiting:
            self._waiting[-1].menu = self._waiting[0].menu  # let go of a learner's old menus
        self._waiting.append(block)
        self._entries += block.types.size
        if self._entries >= self._enough:
            self.flush()

    def flush(self) -> None:
        blocks, self._waiting, self._entries = self._waiting, [], 0
        if len(blocks) > 1:
            arrays = (np.concatenate([getattr(b, name) for b in blocks], -1) for name in _ARRAYS)
            blocks = [Block(blocks[0].start, blocks[0].menu, *arrays)]
        for block in blocks:
            for reader in self._readers:
                reader(block)


def _same_form(menu: AnyMenu, other: AnyMenu) -> bool:
    pairs = zip(menu.marginals, other.marginals, strict=True)
    return menu is other or all(one.form == two.form for one, two in pairs)

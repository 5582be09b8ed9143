"""What all arms of an experiment share."""

from dataclasses import dataclass

from agents import Iid, Population
from mechanisms import Game, MarkovGame
from mechanisms.basics import Floats
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.receivers.viewpoint import Viewpoint


@dataclass(frozen=True)
class Rules:
    """The game, who comes, for how long, and how late feedback is.

    Attributes:
        block: the most rounds that are played at once.
        views: in a `MarkovGame`, each situation as the receivers of one arm see it, with the
            sender's future in its payoff. In the rules of one situation, just that one.
    """

    game: AnyGame
    population: Population
    rounds: int
    delay: int
    block: int
    views: tuple[Viewpoint, ...] | None = None

    @property
    def averaged(self) -> bool:
        """Whether a round's expected utility is averaged over the types that might have come.

        Regret is then pseudo-regret. That needs one receiver, and one distribution of types.
        """
        return type(self.population) is Iid and isinstance(self.game, Game)

    @property
    def shares(self) -> Floats | None:
        """The `[type]` chances over which rounds are `averaged`, if they are."""
        if not self.averaged:
            return None
        assert isinstance(self.population, Iid)
        shares: Floats = self.population.actual(self.game).type_chances[0]
        return shares


def stages(game: AnyGame) -> list[AnyGame]:
    """List the games that a round may be: each situation's, or the game itself."""
    return list(game.situations.values()) if isinstance(game, MarkovGame) else [game]

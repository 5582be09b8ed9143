"""Senders who commit once."""

from collections.abc import Iterable
from copy import copy
from typing import Any, Self

from numpy.typing import ArrayLike

from agents.protocols import FOREVER, Sender
from mechanisms import Benchmarks, InputError, MarkovGame, Solution, solve
from mechanisms.basics import checks, suggestion
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.results import regimes
from mechanisms.model.results.design import DOUBTS
from mechanisms.solving.designs import check_takes_margin, check_takes_options, conflict


class Fixed(Sender):
    """A sender who offers one menu in every round.

    Args:
        menu: a solution's menu, or any that `audit` takes. In a file it is a table of chances, by
            [state, signal] or by [report, state, signal].
    """

    hold = FOREVER

    def __init__(self, menu: AnyMenu | ArrayLike) -> None:
        self.menu = menu

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return copy(self)  # a menu never changes, so replications share it and its couplings

    def commit(self) -> AnyMenu | ArrayLike:
        return self.menu


class Myopic(Sender):
    """A sender who offers each situation's best menu for one round, and ignores what follows.

    It knows the types' chances, as `Optimal` does. In a game with no situations it is "menu".
    """

    hold = FOREVER
    asks_for_reports = True

    def solving_as(self, benchmarks: Benchmarks) -> Sender:
        game = benchmarks.game
        if not isinstance(game, MarkovGame):
            return Fixed(benchmarks["menu"].menu)
        menus = {name: benchmarks.of(stage)["menu"].menu for name, stage in game.situations.items()}
        return Fixed(game.fit_menu(menus))

    def commit(self) -> AnyMenu:
        raise InputError("myopic: is solved by `simulate` before it plays; give it in an arm")


class Optimal:
    """A sender who knows the game's type distribution, and commits to a benchmark's strategy.

    A simulation solves it once, and plays it as `Fixed`.

    Args:
        benchmark: "menu", "no_reporting", "public", "full_information" or "no_information". The
            last two take none of the other arguments but `prices`.
        margin: by how much each of the receiver's choices must be best, in its payoff.
        tuned: whether to play the best that this regime can find against the arm's own receiver.
        priors, prior_radius, distributions: what the strategy is robust to, as in `solve`.
        options, prices: what the sender may offer, as in `solve`. By default it is what the run's
            `Benchmarks` allow.

    Raises:
        InputError: if tuning comes with a margin, a robust design, options or prices.
    """

    def __init__(
        self,
        benchmark: str = "menu",
        margin: float = 0.0,
        *,
        tuned: bool = False,
        priors: Any = None,
        prior_radius: float | None = None,
        distributions: Any = None,
        options: int | None = None,
        prices: bool | None = None,
    ) -> None:
        if benchmark not in (playable := regimes.playable()):
            raise InputError(
                f"sender: {benchmark!r} is not known; {suggestion(benchmark, playable)}"
            )
        self.benchmark, self.margin = benchmark, checks.amount("margin", margin)
        if margin:
            check_takes_margin(benchmark)
        tuned = checks.flag("tuned", tuned)
        if tuned and margin:
            raise InputError("tuned: chooses its own margin; give either a margin or tuned")
        if tuned and not regimes.regime(benchmark).has_choice:
            raise InputError(f"tuned: {benchmark!r} has just one strategy to choose from; drop it")
        if prior_radius is not None:
            prior_radius = checks.amount("prior_radius", prior_radius)
        if options is not None:
            check_takes_options(benchmark)
        if tuned and (options is not None or prices):
            raise conflict("prices" if prices else "options", "tuned")
        self.options = None if options is None else checks.whole("options", options)
        self.prices = None if prices is None else checks.flag("prices", prices)
        self.tuned = tuned
        self.priors = priors
        self.prior_radius = prior_radius
        self.distributions = distributions
        self.asks_for_reports = regimes.regime(benchmark).reports
        self._solved: Benchmarks | None = None
        self._check_doubts(self.doubts)

    @property
    def doubts(self) -> dict[str, Any]:
        """Those of `priors`, `prior_radius` and `distributions` that it has."""
        if self._solved is not None and self._solved.design.robust:
            return self._solved.design.doubts
        given = {key: getattr(self, key) for key in DOUBTS}
        given["prior_radius"] = self.prior_radius or None
        return {key: value for key, value in given.items() if value is not None}

    def _check_doubts(self, keys: Iterable[str]) -> None:
        for key in keys:
            if not regimes.regime(self.benchmark).has_choice:
                raise InputError(f"{key}: {self.benchmark!r} has just one strategy; drop it")
            if self.tuned:
                raise conflict(key, "tuned")

    def under(self, robust: Benchmarks) -> Self:
        """The sender who commits to these robust benchmarks, unless it has doubts of its own."""
        has_own_doubts = bool(self.doubts) or self.prior_radius == 0
        if has_own_doubts or not regimes.regime(self.benchmark).has_choice:
            return self
        self._check_doubts(robust.design.doubts)
        sender = copy(self)
        sender._solved = robust
        return sender

    def offers(self, benchmarks: Benchmarks) -> dict[str, Any]:
        """Give its `options` and `prices`, with those of the benchmarks for what it leaves open."""
        usual = benchmarks.design.for_regime(self.benchmark)
        prices = usual.prices if self.prices is None else self.prices
        terms = {"options": self.options or usual.options, "prices": prices}
        return {key: value for key, value in terms.items() if value}

    def arguments(self, benchmarks: Benchmarks) -> dict[str, Any]:
        """Give the keywords of `solve` that state its design."""
        receiver: dict[str, Any] = {"margin": self.margin} if self.margin else {}
        if not (self.margin or self.doubts):
            receiver = {"rationality": benchmarks.rationality}
        return receiver | self.doubts | self.offers(benchmarks)

    def plan(self, benchmarks: Benchmarks) -> Solution:
        """Its strategy before any tuning, which needs the arm's receiver."""
        game, settings = benchmarks.game, benchmarks.settings
        usual = benchmarks.design.for_regime(self.benchmark).offers
        if self.margin or self.offers(benchmarks) != usual:
            return solve(game, self.benchmark, settings=settings, **self.arguments(benchmarks))
        if self._solved is not None:
            return self._solved[self.benchmark]
        if self.doubts:
            return Benchmarks(game, None, settings, **self.doubts)[self.benchmark]
        return benchmarks[self.benchmark]

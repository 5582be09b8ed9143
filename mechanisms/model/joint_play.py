"""The sender's expected utility against many receivers, whatever their strategies."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from mechanisms.basics.arrays import Floats, Ints, chunks, distinct_rows, padded, pick, thresholds
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.model.coupled_menu import CoupledMenu
from mechanisms.model.joint_menu import Crowd, JointMenu
from mechanisms.model.play import Estimate, Play
from mechanisms.model.profiles import Profiles, list_independent
from mechanisms.model.response import Strategy

_LISTING_FACTOR = 8
_EVALUATION_STREAM = 1


class JointPlay(Play):
    """A joint menu, and a strategy for each receiver."""

    def __init__(self, game: Crowd, menu: JointMenu, strategies: Sequence[Strategy]) -> None:
        self._game, self._menu = game, menu
        self._everyone = np.arange(len(strategies))
        reports = [len(own.schemes) for own in menu.marginals]
        self._reports = padded(
            [s.report_chances(n) for s, n in zip(strategies, reports, strict=True)]
        )
        """`[receiver, type, report]`."""
        self._acts = padded(
            [
                np.broadcast_to(acts := s.action_chances(2)[..., 1], (len(acts), n, acts.shape[2]))
                for s, n in zip(strategies, reports, strict=True)
            ]
        )
        """`[receiver, type, report, signal]`: the chance of acting."""

    def worth(self, types: Ints, reports: Ints | None = None) -> Floats:
        if reports is None:
            reports = self._reports.argmax(axis=2)[self._everyone, types]
        first, inverse = distinct_rows(types * self._reports.shape[2] + reports)
        types, reports = types[first], reports[first]
        return self._given(reports, self._acts[self._everyone, types, reports])[inverse]

    def expected(self, settings: Settings) -> Estimate:
        """The expected utility per round: exact, or else an estimate and its 95% interval."""
        closed = self._game.sender_utility.closed_form
        sure = closed or bool(np.isin(self._acts, (0, 1)).all())
        if sure and (exact := self._exact(settings.profiles * _LISTING_FACTOR)) is not None:
            return exact, None
        rng = np.random.default_rng([settings.seed, _EVALUATION_STREAM])
        values = np.concatenate(
            [
                self._sample(part, settings.samples, rng, sure)
                for part in chunks(settings.samples, 16 * len(self._everyone) * self._acts.shape[3])
            ]
        )
        low, high = self._game.prior @ self._game.spans
        mean, count = float(values.mean()), len(values)
        if np.ptp(values) <= 1e-12 * (high - low):  # the rule of three
            return mean, (mean - 3 * (mean - low) / count, mean + 3 * (high - mean) / count)
        half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count))
        return mean, (mean - half, mean + half)

    def _sample(self, part: slice, total: int, rng: np.random.Generator, sure: bool) -> Floats:
        announce("evaluation", part.start, total)
        types = self._game.sample_profiles(part.stop - part.start, rng)
        chances = self._reports[self._everyone, types].reshape(types.size, -1)
        drawn = pick(thresholds(chances), rng.random(types.size), np.arange(types.size))
        reports = drawn.reshape(types.shape)
        acts = self._acts[self._everyone, types, reports]
        return self._given(reports, acts if sure else (rng.random(acts.shape) < acts).astype(float))

    def _exact(self, limit: int) -> float | None:
        game = self._game
        if np.isin(self._reports, (0, 1)).all():
            if game.profiles is not None:
                return self._mean(game.profiles.merged())
            if not game.sender_utility.closed_form:
                listed = list_independent(game.type_chances, self._classes(), limit)
                return None if listed is None else self._mean(listed)
        if not game.sender_utility.closed_form:
            return None
        if game.profiles is None:
            return self._independent(game.type_chances, self._classes(), limit)
        total, profiles = 0.0, game.profiles.merged()
        for types, weight in zip(profiles.types, profiles.weights, strict=True):
            chances = np.eye(game.type_chances.shape[1])[types]
            value = self._independent(chances, self._classes(types), limit // len(profiles.types))
            if value is None:
                return None
            total += weight * value
        return float(total)

    def _mean(self, profiles: Profiles) -> float:
        return float(profiles.weights @ self.worth(profiles.types))

    def _classes(self, types: Ints | None = None) -> Ints:
        """Labels for receivers that are alike in the game, the menu and their strategies."""
        game, schemes = self._game, padded([own.schemes for own in self._menu.marginals])
        traits = [game.classes] if types is None else [game.twins, types]
        tables = [t.reshape(len(schemes), -1) for t in (schemes, self._reports, self._acts)]
        if not self._menu.reporting:
            return self._everyone
        return distinct_rows(np.column_stack([*traits, *tables]))[1]

    def _independent(self, type_chances: Floats, classes: Ints, limit: int) -> float | None:
        """With independent types, only each receiver's report and chance of acting on it matter."""
        joint = type_chances[:, :, None] * self._reports
        reports = joint.sum(axis=1)
        acts = (joint[..., None] * self._acts).sum(axis=1) / np.maximum(reports, 1e-300)[..., None]
        if isinstance(self._menu, CoupledMenu) and self._menu.is_nested:
            return self._nested(self._menu.chances, reports, acts)
        if (listed := list_independent(reports, classes, max(1, limit))) is None:
            return None
        return float(listed.weights @ self._given(listed.types, acts[self._everyone, listed.types]))

    def _nested(self, chances: Floats, reports: Floats, acts: Floats) -> float:
        """Given the one draw that all nested signals share, the receivers act independently."""
        total = 0.0
        for state in np.flatnonzero(self._game.prior):
            cuts = np.unique(np.append(chances[..., state], [0, 1]))
            for part in chunks(len(cuts) - 1, reports.size):
                told = cuts[part, None, None] < chances[..., state]
                acting = (reports * np.where(told, acts[..., 1], acts[..., 0])).sum(axis=2)
                earned = self._game.sender_utility.extension(int(state), acting.clip(0, 1))
                total += self._game.prior[state] * (np.diff(cuts)[part] @ earned)
        return float(total)

    def _given(self, reports: Ints, acts: Floats) -> Floats:
        total = np.zeros(len(reports))
        for state in np.flatnonzero(self._game.prior):
            total += self._game.prior[state] * self._menu.values(int(state), reports, acts)
        return total

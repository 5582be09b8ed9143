"""Project a point onto a linear image of the polytope of truthful, obedient menus."""

import numpy as np
from scipy.optimize import nnls

from mechanisms.basics.arrays import Floats
from mechanisms.model.viewpoint import Viewpoint
from mechanisms.reporting.single.program import MenuProgram

_MAX_STEPS = 1_000
"""A projection takes a few. This only ends one that rounding keeps from converging."""


class Projector:
    """Wolfe's method: project onto the hull of known vertices, then ask the LP for a nearer one.

    The answer is a mixture of vertices, so it is truthful and obedient however roughly it is
    computed. The image of a menu is `(menu * coefficients).sum(axes)`, flattened.
    """

    def __init__(self, view: Viewpoint, coefficients: Floats, axes: tuple[int, ...]) -> None:
        self._program = MenuProgram(view)
        self._coefficients, self._axes = coefficients, axes
        self._shape = tuple(1 if i in axes else n for i, n in enumerate(view.payoffs.shape))
        self.size = int(np.prod(self._shape))
        self._menus = np.empty((0, *view.payoffs.shape))
        self._images = np.empty((0, self.size))
        self.point: Floats = np.zeros(self.size)
        """The image of the last projection."""

    def farthest(self, direction: Floats) -> tuple[Floats, Floats]:
        """The vertex menu whose image goes farthest along `direction`, and that image."""
        unit = direction.reshape(self._shape) / (np.abs(direction).max() or 1.0)
        menu = self._program.maximize_costs(unit * self._coefficients)
        return menu, (menu * self._coefficients).sum(axis=self._axes).ravel()

    def stays(self, target: Floats) -> bool:
        """Whether the last projection is also that of `target`."""
        direction = target - self.point
        slack = 1e-12 * np.abs(direction).max()
        if ((self._images - self.point) @ direction).max() > slack:
            return False
        return bool((self.farthest(direction)[1] - self.point) @ direction <= slack)

    def project(self, target: Floats, precision: float) -> Floats:
        """A menu whose image is within `precision` of the image nearest to `target`."""
        if not len(self._images):
            self._learn(*self.farthest(target), np.zeros(0))
        for step in range(1, _MAX_STEPS + 1):
            shares = self._nearest_mixture(target)
            self.point = shares @ self._images
            direction = target - self.point
            menu, image = self.farthest(direction)
            # The squared distance to the projection is at most twice this gap.
            gap = (image - self.point) @ direction
            known = np.abs(self._images - image).max(axis=1).min() < 1e-13
            if known or gap <= precision**2 / 2 or step == _MAX_STEPS:
                break
            self._learn(menu, image, shares)
        mixed: Floats = shares @ self._menus.reshape(len(shares), -1)
        return mixed.reshape(self._menus.shape[1:])

    def _nearest_mixture(self, target: Floats) -> Floats:
        """Least squares over the simplex is non-negative least squares, up to a factor."""
        offsets = self._images - target
        system = np.ones((self.size + 1, len(offsets)))
        system[:-1] = offsets.T / (np.abs(offsets).max() or 1.0)
        wanted = np.zeros(self.size + 1)
        wanted[-1] = 1
        shares: Floats = nnls(system, wanted, maxiter=100 * len(offsets))[0]
        return np.asarray(shares / shares.sum())

    def _learn(self, menu: Floats, image: Floats, shares: Floats) -> None:
        """Add a vertex, and forget the oldest unused one when there are many."""
        keep = np.ones(len(shares), bool)
        if len(shares) > 20 + 4 * self.size:
            keep[shares.argmin()] = False
        self._menus = np.concatenate([self._menus[keep], menu[None]])
        self._images = np.concatenate([self._images[keep], image[None]])

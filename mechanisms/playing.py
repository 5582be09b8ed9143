"""A door: what agents and the engine need, beyond the public names, to play a game."""

from mechanisms.learning.answering import REMEMBERED, Answers, Reply
from mechanisms.learning.mixed_menu import MixedMenu
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.menu_records import menu_content, menu_data, menu_from
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.games.records import game_data, game_from
from mechanisms.model.play.joint_play import over_states
from mechanisms.model.play.play import Play
from mechanisms.model.play.response import (
    Strategy,
    best_response,
    check_mixing,
    logit_actions,
    quantal_response,
    softmax,
)
from mechanisms.model.receivers.profiles import Profiles, equally_likely
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.numerics.intervals import UNSEEN, half_width, mean_interval
from mechanisms.utilities.kinds import UTILITIES, utility_from
from mechanisms.utilities.utility import SenderUtility

__all__ = [
    "REMEMBERED",
    "UNSEEN",
    "UTILITIES",
    "Answers",
    "AnyGame",
    "AnyMenu",
    "MixedMenu",
    "Play",
    "Profiles",
    "Reply",
    "SenderUtility",
    "Strategy",
    "Viewpoint",
    "best_response",
    "check_mixing",
    "equally_likely",
    "game_data",
    "game_from",
    "half_width",
    "logit_actions",
    "mean_interval",
    "menu_content",
    "menu_data",
    "menu_from",
    "over_states",
    "quantal_response",
    "softmax",
    "utility_from",
]

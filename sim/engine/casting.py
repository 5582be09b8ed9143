"""Chooses the quickest stage that can play a receiver."""

from agents import Learning, Receiver
from agents.receivers import response_rule
from mechanisms.playing import Answers
from sim.engine.nature import Nature
from sim.engine.panels import LearningPanel, Panel
from sim.engine.seats import Seats
from sim.engine.single_rounds import SingleRounds
from sim.engine.stage import Stage, Venue

_MAX_PANEL_ENTRIES = 30_000_000
"""Of a table over all receivers. Past it they get seats, which have a table each."""


def stage_for(venue: Venue, receiver: Receiver) -> Stage:
    """Build the stage. A user's class gets seats, and so does a subclass of a built-in."""
    game = venue.rules.game
    nature = Nature(venue.rules, venue.streams, venue.clock)
    types = int(game.type_counts.max())
    entries = len(game.viewpoints) * types**2 * max(types, len(game.states))
    if "hold" in vars(receiver) or (game.many and entries > _MAX_PANEL_ENTRIES):
        return Seats(venue, nature, receiver)
    if type(receiver) is Learning:  # the kernels are this one class, compiled
        return LearningPanel(venue, nature, receiver.rate)
    if not receiver.memoryless:
        return Seats(venue, nature, receiver)
    answers = nature.rational if receiver.as_solved else Answers(game, response_rule(receiver))
    panel = Panel(venue, nature, answers)
    return panel if game.many or receiver.randomizes else SingleRounds(panel)

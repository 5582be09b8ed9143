"""What an arm plays is what was written."""

import pytest

from agents import Optimal, Rational
from mechanisms import Benchmarks, InputError
from sim import Arm, simulate


@pytest.mark.parametrize(
    ("name", "value"),
    [("full_information", 0.3), ("No information", 0), ("FULL-INFORMATION", 0.3), ("mine", 0.6)],
)
def test_an_arm_plays_the_sender_that_it_is_named_after(prosecutor, name, value):
    run = simulate(prosecutor, [Arm(name)], rounds=5)
    assert run.arms["expected"][name] == pytest.approx(value)


@pytest.mark.parametrize("name", ["no_reporting, noisy", "menu vs No Reporting", "Bandit 2"])
def test_a_name_that_only_mentions_a_sender_is_refused(name):
    with pytest.raises(InputError, match="its name mentions one"):
        Arm(name, receiver="pessimistic")
    assert Arm(name, "menu").sender == "menu"


def test_a_word_inside_another_is_no_mention():
    assert Arm("republic").sender == Arm("noisy menu").sender == "menu"


def test_a_radius_of_zero_means_no_guard(prosecutor):
    arms = [Arm("guarded", "menu"), Arm("plain", Optimal("menu", prior_radius=0))]
    run = simulate(Benchmarks(prosecutor, prior_radius=0.2), arms, rounds=5)
    assert run.arms["expected"]["plain"] == pytest.approx(0.6)
    assert run.arms["expected"]["guarded"] < 0.55


def test_a_subclass_inherits_no_promise():
    class Changed(Rational):
        pass

    assert Rational.memoryless and Rational.as_solved
    assert not Changed.memoryless and not Changed.as_solved

"""Conditions on prospects, and their prior, in an interpreter's words."""

import math

import pytest

import csemtk as ct
from csemtk._records import record
from csemtk.posterior.wording import condition_in_words, record_in_words


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("post.prospect('North').area > 5e6", "the area of North is above 5 km²"),
        ("post.prospect('{a}').tau <= 3000", "the tau of {a} is at most 3,000 ohm-m²"),
        ("~post.prospect('West').present", "West is absent"),
        ("post.presence(x=300, y=-200)", "a prospect lies at x 300 m, y -200 m"),
        ("post.presence(distance=2500)", "a prospect lies at 2,500 m along the line"),
    ],
)
def test_a_condition_has_words(text, words):
    assert condition_in_words(text) == words


def test_the_prior_tells_each_prospect_and_hides_its_line():
    north = ct.Prospect("North", depth=2000, width=math.inf, tau={"p90": 1000, "p10": 20_000})
    background = ct.RandomField((0, 9000), (1000, 3500))
    words = record_in_words(record(ct.Prospects(north, background, line=[1, 0, 0, 0, 0, 7777])))
    assert words.startswith("Prospect North: depth 2,000 m;")
    assert "tau P90 1,000 to P10 20,000 ohm-m²" in words
    assert "a 2-D body" in words
    assert "The background is a RandomField: distance 0 to 9,000 m" in words
    assert "7,777" not in words

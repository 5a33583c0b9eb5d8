"""The picture of a programme."""

import pytest

import stoploss_cli
from tests.helpers import poisson

CLAIMS = poisson(2, {"amounts": [100, 900], "probabilities": [0.5, 0.5]}, subject_premium=2000)
ACCOUNT = {
    "parts": [CLAIMS | {"name": "Fire"}, CLAIMS | {"name": "Storm"}],
    "layers": [
        {"name": "Risk", "applies_to": "Fire", "net_of": ["Quota"], "per_claim": "300 xs 200", "share": 0.5},
        {"name": "Quota", "quota_share": "30%"},
        {"name": "Cat", "applies_to": "Storm", "net_of": ["Quota"], "per_claim": "100 xs 400"},
    ],
}


@pytest.fixture(scope="module")
def panels():
    return stoploss_cli.layers(ACCOUNT).plot().axes


def test_each_line_has_its_treaties_in_the_order_in_which_they_apply(panels):
    assert [axes.get_ylabel() for axes in panels] == ["Fire", "", "Storm", ""]
    assert [axes.get_title() for axes in panels] == ["1. Quota share", "2. Each and every loss\nnet of Quota"] * 2


def test_a_quota_share_is_a_share(panels):
    heights = panels[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((0.7, 1))
    assert [text.get_text() for text in panels[0].texts] == ["Quota: 30%", "Retention"]


def test_a_layer_stands_on_its_retention_and_is_as_wide_as_its_share(panels):
    (layer,) = panels[1].patches
    ticks = dict(zip((label.get_text() for label in panels[1].get_yticklabels()), panels[1].get_yticks(), strict=True))
    assert (layer.get_y(), layer.get_y() + layer.get_height()) == pytest.approx((ticks["200"], ticks["500"]))
    assert layer.get_width() == 0.5 and ticks["200"] / ticks["500"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("layer", "width", "words"),
    [
        ({"per_claim": {"share": 0.4}}, 0.4, "40% of every loss"),
        ({"attachment": 0, "share": "30%"}, 0.3, "30% of every loss"),
        ({"per_claim": "80% of 300 xs 200", "share": 0.5}, 0.4, "40% of 300 xs 200"),
        ({"per_claim": {"franchise": 500}}, 1, "whole losses above 500"),
    ],
)
def test_a_share_or_a_franchise_is_not_drawn_as_a_plain_excess(layer, width, words):
    (axes,) = stoploss_cli.layers(CLAIMS | {"layers": [layer]}).plot().axes
    assert axes.patches[0].get_width() == pytest.approx(width) and axes.texts[0].get_text().endswith(words)

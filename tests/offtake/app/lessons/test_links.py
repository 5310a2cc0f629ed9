"""The links that a teacher hands out."""

import pytest

from offtake.app.lessons import links, luck
from offtake.app.lessons.lesson import LARGEST_SEED
from tests.support.lessons import PAGES, name


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_link_restores_every_position_of_every_slider(page):
    for control in page.LESSON.controls:
        for value in control.values:
            settings = page.LESSON.defaults | {control.name: value}
            opening = links.opening(page.LESSON, links.query(settings, LARGEST_SEED))
            assert opening == links.Opening(settings, LARGEST_SEED, ())
            assert type(opening.settings[control.name]) is type(value)


@pytest.mark.parametrize(
    ("text", "size"),
    [("1e99", 5000), ("inf", 5000), ("9" * 5000, 5000), ("-3", 2), ("22", 20)]
    + [(text, 5) for text in ("", "nan", "many", "1,000", "%ff%00", "2*5")],
    ids=lambda value: str(value)[:8],
)
def test_a_value_that_the_slider_lacks_is_replaced_and_reported(text, size):
    opening = links.opening(luck.LESSON, f"weather=0.2&initial_size={text}&seed=8")
    assert opening.settings == luck.LESSON.defaults | {"initial_size": size, "weather": 0.2}
    assert opening.seed == 8
    (note,) = opening.notes
    assert note.endswith(f"which “Birds at the start” cannot take. It opened at {size:,}.")
    assert len(note) < 150


@pytest.mark.parametrize("query", ["seed=-1", "seed=1.5", "seed=1234567890", "seed", "years=9999"])
def test_a_bad_seed_or_an_unknown_name_changes_nothing(query):
    opening = links.opening(luck.LESSON, query)
    assert (opening.settings, opening.seed) == (luck.LESSON.defaults, 1)
    assert [query in note for note in opening.notes] == [True]

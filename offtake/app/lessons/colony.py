"""Page 1: single birds on their islands, a season at a time."""

import threading
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import pandas as pd

import offtake
from offtake.app.exhibits import Fact
from offtake.app.lessons.lesson import (
    Control,
    Lesson,
    Panel,
    Question,
    panel,
    percent,
    shipped,
    steps,
)
from offtake.views.figures.style import BLUE, GREEN, ORANGE, VERMILION

SCENARIO, VARIANT, YEARS = "shearwater-islands", "connected", 30
ISLANDS = {
    "heavy": ("Heavy harvest", VERMILION),
    "light": ("Light harvest", ORANGE),
    "north-refuge": ("North refuge", BLUE),
    "south-refuge": ("South refuge", GREEN),
}
SEASONS = {
    "nanao": "the nanao, when chicks are taken from their burrows",
    "rama": "the rama, when chicks are taken as they come out at night",
    "non-harvest": "the rest of the year, at sea and then nesting",
}
STAGES = {
    "chick": "chick",
    "prebreeder1": "first-year pre-breeder",
    "prebreeder2": "second-year pre-breeder",
    "prebreeder3": "older pre-breeder",
    "breeder": "breeder",
}
PLAINER = {  # replaced in this order in a life story
    **{f" {site}": f" the {name.lower()} island" for site, (name, _) in ISLANDS.items()},
    **STAGES,
    "reached the stage older": "became an older",
    "reached the stage": "became a",
    "gave birth to": "had a chick,",
    "animal": "bird",
    "non-harvest": "rest of the year",
}
ARRIVALS = ("birth", "immigration", "dispersal")
DEPARTURES = ("death", "harvest", "bycatch", "emigration")
BOOKS = {  # every way in which the number alive can change
    "birth": "born",
    "immigration": "came from outside",
    "death": "died naturally",
    "harvest": "harvested",
    "bycatch": "bycaught",
    "emigration": "left for good",
}

LESSON = Lesson(
    name="colony",
    title="Watch a colony",
    setting="Sooty shearwaters nest on four islands. People harvest chicks on two of them.",
    question=Question(
        "The two refuges start with the same number of birds, and have the same chances of birth "
        "and death. Will they keep the same number?",
        ("Yes, exactly", "Yes, to within a bird or two", "No, they will drift apart"),
        right=2,
        experiment="Press ▶ (play) and watch the two refuges. Then try a new seed.",
        answer="They drift apart, because each bird has its own luck. Which refuge does better "
        "changes with the seed.",
    ),
    controls=(
        Control("island_size", "Birds on each island at first", (10, 20, 30, 40, 50, 60, 80), 40),
        Control(
            "heavy_exploitation",
            "Heavy harvest of chicks",
            steps(0.15, 0.9, 0.05),
            0.35,
            percent,
            "The light harvest takes 10%.",
        ),
        Control("adult_exploitation", "Bycatch of breeders", steps(0, 0.1, 0.01), 0.02, percent),
        Control(
            "dispersal",
            "Young birds moving island",
            steps(0, 0.5, 0.05),
            0.1,
            percent,
            "Each year, from their second year until they breed.",
        ),
    ),
    explanation={
        "Each mark is one female bird": "In every season the computer rolls dice for each bird: "
        "whether it lives, grows, moves or breeds. A population's growth is just the sum of "
        "those small events. With so few birds, luck can even put a harvested island ahead of a "
        "refuge.",
        "A year has three seasons": "Rakiura Māori harvest chicks in April (the nanao) and until "
        "mid-May (the rama). In the rest of the year the birds are at sea, where breeders may "
        "drown in fishing gear (bycatch), and the survivors return to nest.",
        "The seed fixes the dice": "The same seed and sliders always give the same history. "
        "Another seed gives another history that was just as likely. The rates are from Hunter & "
        "Caswell (2005), and the islands are invented.",
    },
)


@dataclass(frozen=True)
class Mark:
    """A bird on the map. `event` is how it came or went in the last season, if it did."""

    number: int
    site: str
    place: int
    stage: str
    weight_class: str
    event: str


@dataclass(frozen=True)
class Scene:
    """The islands at one moment."""

    when: str
    marks: tuple[Mark, ...]
    facts: tuple[Fact, ...]
    counts: tuple[dict[str, int], ...]  # by island, at the start and after each season so far

    @property
    def alive(self) -> dict[str, int]:
        return self.counts[-1]

    @cached_property
    def history(self) -> Panel:
        """Counts by season, so that the lines end at the numbers over the islands."""
        years = pd.Index(range(len(self.counts)), name="years") / len(SEASONS)
        table = pd.DataFrame(self.counts, index=years)
        gap = (table["north-refuge"] - table["south-refuge"]).abs().max()
        labels = "Birds after each season", "Years since the start", "Birds"
        reading = f"The widest gap between the two refuges so far is {gap}."
        return panel("counts", labels, _numbers, table, reading)


class Colony:
    """A model whose `step` is one season, for Mesa's controller, which plays it on a thread."""

    scenario = None  # Mesa 3.5's controller looks for one of its own kind

    def __init__(self, seed: int, **parameters: Any) -> None:
        self.arguments = {"seed": seed, **parameters}  # from which Reset makes another
        self._seed, self._parameters, self._lock = seed, parameters, threading.Lock()
        self._model = offtake.Model(shipped(SCENARIO), VARIANT, seed, years=YEARS, **parameters)
        self._told: Counter[int] = Counter()  # how many of each bird's events have been shown
        self.running = True
        self.scene = self._look("The start", Scene("", (), (), ()))

    def step(self) -> None:
        with self._lock:
            if not self.running:
                return
            model, year = self._model, self._model.year
            model.step_season()
            when = f"Year {year}, after {SEASONS[model.season]}"
            if not model.running:
                self.running, when = False, f"The end, after {YEARS} years"
            self.scene = self._look(when, self.scene)

    def stop(self) -> None:
        self.running = False

    def life_story(self, number: int) -> list[str]:
        with self._lock:
            story = self._model.life_story(number)
        for word, plainer in PLAINER.items():
            story = [sentence.replace(word, plainer) for sentence in story]
        return story

    def data(self) -> pd.DataFrame:
        """Every event so far in every life."""
        with self._lock:
            return self._model.biographies

    def scenario_text(self) -> str:
        """The scenario that repeats this history, to its last year."""
        return offtake.run(
            shipped(SCENARIO),
            variants=VARIANT,
            parameters=self._parameters,
            replicates=1,
            years=YEARS,
            seed=self._seed,
            engine="mesa",
            biographies=True,
            workers=1,
            progress=False,
        ).scenario.text

    def _look(self, when: str, before: Scene) -> Scene:
        lives = self._model.biographies
        assert lives is not None
        shown = lives["animal"].map(self._told)
        news = lives[lives.groupby("animal").cumcount() >= shown]
        self._told.update(news["animal"])
        moves = news[news["event"].isin(ARRIVALS + DEPARTURES)]
        events = dict(zip(moves["animal"], moves["event"], strict=True))
        latest = lives.drop_duplicates("animal", keep="last")
        latest = latest[latest["alive"] | latest["animal"].isin(events)]
        birds = list(latest[["animal", "site", "stage", "weight_class"]].itertuples(index=False))
        places = _places([(bird.animal, bird.site) for bird in birds], before.marks)
        marks = tuple(
            Mark(int(n), site, places[n, site], stage, weight_class, events.get(n, ""))
            for n, site, stage, weight_class in birds
        )
        living = Counter(mark.site for mark in marks if mark.event not in DEPARTURES)
        alive = {site: living[site] for site in ISLANDS}
        now, ever = news["event"].value_counts(), lives["event"].value_counts()
        facts = (
            Fact(f"{living.total():,}", f"alive\n{ever['founder']:,} at the start"),
            *(
                Fact(f"{ever.get(event, 0):,}", f"{name}\n{now.get(event, 0)} this season")
                for event, name in BOOKS.items()
            ),
        )
        return Scene(when, marks, facts, (*before.counts, alive))


def _places(birds: list[tuple[int, str]], before: tuple[Mark, ...]) -> dict[tuple[int, str], int]:
    """A bird keeps its place while it stays on its island. A newcomer gets the first free one."""
    old = {(mark.number, mark.site): mark.place for mark in before}
    places = {bird: old[bird] for bird in birds if bird in old}
    taken = {(site, place) for (_, site), place in places.items()}
    for number, site in birds:
        if (number, site) not in places:
            places[number, site] = next(p for p in count() if (site, p) not in taken)
            taken.add((site, places[number, site]))
    return places


def _numbers(axes: Any, counts: pd.DataFrame) -> None:
    for site, (name, colour) in ISLANDS.items():
        look = {"color": colour, "linewidth": 2, "marker": "o", "markevery": [-1], "clip_on": False}
        axes.plot(counts[site], label=name, **look)
    axes.set(xlim=(0, YEARS), ylim=(0, 1.2 * counts.max().max()))

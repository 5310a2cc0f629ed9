"""How Mesa's animals find mates."""

from collections import defaultdict

from abm.engines.mesa.animal import Animal
from abm.engines.mesa.world import World
from abm.life_cycle.states import FEMALE, MALE
from abm.life_cycle.steps import Mating


def find_mates(world: World, step: Mating, *rates: list[float]) -> None:
    """Mate the seekers at each site at random. `rates` are the step's rows, each by state."""
    (single, widowed, max_mates, renewed), random = rates, world.random
    for animal in world.books.animals:
        if renewed[animal._state] or has_lapsed(animal, step):
            animal._end_season()
    seekers, others = defaultdict(list), defaultdict(list)
    for animal in world.books.animals:
        chance = (widowed if animal.widowed else single)[animal._state]
        if animal.mate is None and random.random() < chance:
            seekers[animal.site, animal.sex].append(animal)
        elif animal.mate is None and animal.sex == MALE and chance > 0:
            others[animal.site].append(animal)

    def age(animal: Animal) -> int:
        return step.states.describe(animal._state)[1].age

    for site in world.sites:
        females, males = seekers[site, FEMALE], seekers[site, MALE]
        if step.at_least_one and others[site] and not males:
            males.append(max(others[site], key=age))
        random.shuffle(females)
        random.shuffle(males)
        if step.oldest_first:
            females.sort(key=age, reverse=True)
        if males and (most := int(max_mates[males[0]._state])) > 1:
            _share(females, males, most, world)
        else:
            for female, male in zip(females, males, strict=False):
                female._pair_with(male)


def has_lapsed(animal: Animal, step: Mating) -> bool:
    """Whether it has a mating to a shared male, which this event ends."""
    return bool(animal._sire) and step.among[animal._state % len(step.among)]


def _share(females: list[Animal], males: list[Animal], most: int, world: World) -> None:
    """Each female takes any male that has not had the most mates that he can."""
    mates = dict.fromkeys(males, 0)
    for female in females[: most * len(males)]:
        male = males[number := world.random.randrange(len(males))]
        female._mate_with(male)
        mates[male] += 1
        if mates[male] == most:
            males[number] = males[-1]
            males.pop()

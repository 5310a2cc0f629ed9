"""What a project may use that has no translation. Each has a name, by which to go on without it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.readers.vortex.project.elements import Node

ALL = "all"
MOST_PLACES = 3  # in one sentence


class Feature(NamedTuple):
    what: str
    instead: str = ""  # what holds without it


FEATURES = {
    "hermaphrodites": Feature("hermaphrodites", "there are two sexes, and polygyny"),
    "long-term-polygyny": Feature("long-term polygyny", "matings last one year"),
    "dependent-young": Feature("young that depend on their mother"),
    "beta-variation": Feature("beta-distributed variation", "it is binomial"),
    "delayed-mortality": Feature("delayed first-year mortality", "it follows birth"),
    "step-order": Feature("reordered, repeated or missing steps", "the usual order holds"),
    "studbook": Feature("a studbook", "the founders are those of the initial population size"),
    "starting-kinships": Feature("starting kinships", "the founders are unrelated"),
    "allele-frequencies": Feature("a file of allele frequencies", "all founders' alleles differ"),
    "mutation": Feature("mutation"),
    "managed-pairing": Feature("pairing by kinship or priority", "mates are chosen at random"),
    "mates-by-population": Feature(
        "a limit on mates that differs by population", "the first holds"
    ),
    "breeding-to-capacity": Feature("breeding only to maintain K"),
    "capacity-criteria": Feature("a criterion for K", "the excess over K is removed at random"),
    "individual-harvest": Feature("a criterion for each harvested animal", "any may be taken"),
    "translocation": Feature("translocation", "harvested animals leave, and supplements are new"),
    "saturated-dispersal": Feature("no dispersal into full populations"),
    "dispersal-modifier": Feature("a dispersal modifier"),
    "excluded-population": Feature("a total without the last population", "the total has all"),
    "scripts": Feature("a macro, an R script or undocumented options"),
    "newborn-founders": Feature("founders of age 0", "they start at age 1"),
    "mixed-models": Feature(
        "a population-based scenario beside individual-based ones", "all follow individuals"
    ),
    "state-variables": Feature(
        "a rate that reads a changing state variable", "it stays as it began"
    ),
    "genetic-variables": Feature("a function of I or G", "I is 0 and G is 100"),
    "individual-draws": Feature("RAND or NRAND for each animal", "they are 0.5 and 0"),
    "run-number": Feature("a function of the run's number", "R is 1"),
    "varying-constants": Feature(
        "a function where only a number is covered", "it has its value at the start"
    ),
}
_STEPS = "ev breed mortality age disperse harvest supplement rcalc ktruncation census"
_SWITCHES = {
    "ReproductiveSystem/Hermaphroditic": "hermaphrodites",
    "ReproductiveSystem/LTPolygamy": "long-term-polygyny",
    "ReproductiveSystem/DepOffspring": "dependent-young",
    "SpeciesDescription/useBetaEV": "beta-variation",
    "Settings/delayMort0": "delayed-mortality",
    "Settings/vMacroFile": "scripts",
    "Settings/Rfile": "scripts",
    "TranslocateOption/Translocate": "translocation",
    "GeneticManagement/ImportStudbook": "studbook",
    "GeneticManagement/ImportAlleleFreqsFile": "allele-frequencies",
}
_WITH_SEVERAL = {
    "Settings/ExcludeLastPop": "excluded-population",
    "Dispersal/DisperseSaturated": "saturated-dispersal",
}
_OF_A_POPULATION = {
    "GeneticManagement/BreedMaintainK": "breeding-to-capacity",
    "GeneticManagement/AvoidInbr": "managed-pairing",
    "GeneticManagement/PairMKdynamic": "managed-pairing",
    "GeneticManagement/PairMKStatic": "managed-pairing",
    "GeneticManagement/SetKin": "starting-kinships",
    "CarryingCapacity/Kcriteria": "capacity-criteria",
    "CarryingCapacity/AllowK": "capacity-criteria",
}
_OF_THE_PROJECT = {
    "delayMort0": "delayed-mortality",
    "breedPriority": "managed-pairing",
    "UndocumentedOptions": "scripts",
}
# Those that are read, that only choose output, or that belong to a feature that is refused.
_WHOLE = (
    "Notes StateVariables PopStateVariables DefaultVarValues TranslocateOption DensityDependence"
)
_KNOWN = """Name ST nRuns nYears YrDays ExtDef1Sex ExtDefFunc ExtDefN nPops PopBase AnimListFlag
fullAnimList censusRuns censusFlag outHFlag outGSvars outPSvars GDinclude PSinclude Step InbrDepr
LethalEquiv PercentLethals EVldcorrelation EVconcordance EVcorrelation CatLabel Monogamy Polygamy
LTMonogamy FemaleBreedingAge MaleBreedingAge FemaleLastBreedingAge MaleLastBreedingAge MaximumAge
maxBroods maxBroodSize UseNormal UseFullDistr SexRatio StableAgeDistribution StudbookFile
StudbookAppend NeutralLoci Tally1Locus TallyOtherLoci TallyAllLoci AlleleFreqsFile Freq2Kinships
OutputGenePop OutputAlleleFreqFile mkGD mkGDist MutationLoci MutationRate MateTriesIS Label
PercentBreed EVBreed Brood BroodMean BroodSD BroodSize FemaleMort EVFemaleMort MaleMort EVMaleMort
GlobalLocal Frequency SeverityRepro SeverityMort PercentMales InitialN FemalesAge MalesAge K EVK
Ktrend Kyears Kchange Ktest Kpriority KAllow Harvest StartYear EndYear Interval HarvCriteria
IHarvCriteria Supplement Criteria AvoidInbrF MaxNMates NumTriesFindMate LowerDispersalAge
UpperDispersalAge FemaleDispersal MaleDispersal DispersalSurvival DisperseN DispersalModifier
DispRate"""
_KNOWN_TAGS = frozenset(_KNOWN.lower().split()).union(
    path.rpartition("/")[2].lower() for path in (*_SWITCHES, *_WITH_SEVERAL, *_OF_A_POPULATION)
)

Use = tuple[str, Node]  # a feature's name, and where the project uses it


class Uncovered(InputError):
    """A refusal that names the features, and says how to go on without them."""

    def __init__(self, file: str, uses: list[Use]) -> None:
        self.names = list(dict.fromkeys(name for name, _ in uses))
        lines = [f"  {name}: {FEATURES[name].what} ({_places(name, uses)})" for name in self.names]
        self.doubt = "\n".join([f"{file} uses what Offtake does not cover:", *lines])
        quoted = f'"{file}"' if " " in file else file
        self.advice = (
            "\nTo go on without, which the scenario and its reports will say: offtake new --vortex "
            f"{quoted} --without {','.join(self.names)} --out my.toml"
            "\n--without also takes the name of a scenario to leave out."
        )
        super().__init__(self.doubt + self.advice)


def left_out(uses: list[Use]) -> Iterator[str]:
    """A sentence for each feature that the user has chosen to go on without."""
    for name in dict.fromkeys(name for name, _ in uses):
        what, instead = FEATURES[name]
        here = f" Here {instead}." * bool(instead)
        yield f"Left out of the Vortex project, by choice: {what} ({_places(name, uses)}).{here}"


def uses_in(scenario: Node, populations: list[Node], options: Node) -> Iterator[Use]:
    """The features that a scenario's switches turn on."""
    several = len(populations) > 1
    checks = [(scenario, _SWITCHES), (options, _OF_THE_PROJECT)]
    checks += [(population, _OF_A_POPULATION) for population in populations]
    if several:
        checks += [(scenario, _WITH_SEVERAL), (options, {"excludeLastPop": "excluded-population"})]
    for parent, switches in checks:
        for path, name in switches.items():
            node = parent
            for tag in path.split("/"):
                node /= tag
            if _is_set(node):
                yield name, node
    genes, modifier = scenario / "GeneticManagement", scenario / "Dispersal" / "DispersalModifier"
    if _is_set(genes / "MutationLoci") and _is_set(genes / "MutationRate"):
        yield "mutation", genes / "MutationRate"
    if several and not _is_one(modifier):
        yield "dispersal-modifier", modifier
    for harvest in (population / "Harvest" for population in populations):
        if (harvest / "Harvest").is_on and not _is_one(harvest / "IHarvCriteria"):
            yield "individual-harvest", harvest / "IHarvCriteria"
    steps = [step.text.lower() for step in (scenario / "ModelSteps").all("Step")]
    if steps and [step for step in steps if "update" not in step] != _STEPS.split():
        yield "step-order", scenario / "ModelSteps"


def unknown_in(node: Node) -> Iterator[Node]:
    """The elements that are set, but that no version of Vortex known here writes."""
    for child in node.children():
        if child.tag.lower() not in _WHOLE.lower().split():
            if child.tag.lower() not in _KNOWN_TAGS and _is_set(child):
                yield child
            yield from unknown_in(child)


def some_of(names: list[str]) -> str:
    more = len(names) - MOST_PLACES
    return "; ".join(names[:MOST_PLACES]) + f"; and {more} more" * (more > 0)


def _places(name: str, uses: list[Use]) -> str:
    return some_of(list(dict.fromkeys(node.place for own, node in uses if own == name)))


def _is_set(node: Node) -> bool:
    return not re.fullmatch(r"(?i)false|=? ?[0.,]*", node.text)


def _is_one(node: Node) -> bool:
    return bool(re.fullmatch(r"|=? ?1([.,]0*)?", node.text))

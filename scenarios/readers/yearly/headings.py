"""What a heading says that its column holds, in the words that the field uses."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache


class Role(Enum):
    YEAR = auto()
    SEASON = auto()  # stands for the year if no column is called that
    CATCH = auto()
    PART = auto()  # of the catch: one sex, or one kind of hunt
    LOSS = auto()  # removals that a catch usually leaves out
    ESTIMATE = auto()
    COUNT = auto()  # of animals, which could be those caught or those seen
    INDEX = auto()
    CV = auto()
    SE = auto()
    VARIANCE = auto()
    LOWER = auto()
    UPPER = auto()
    INTERVAL = auto()
    MULTIPLIER = auto()
    PLACE = auto()  # names a stock or a site, whose rows must not be mixed with another's
    SHARE = auto()  # names who or what was caught, so that a year's rows add up
    KIND = auto()  # names what a row is of
    OTHER = auto()  # known to be none of these
    UNKNOWN = auto()


PRECISION = (Role.CV, Role.SE, Role.VARIANCE, Role.LOWER, Role.UPPER, Role.INTERVAL)
REMOVALS = (Role.CATCH, Role.PART, Role.LOSS)
GROUPS = (Role.PLACE, Role.SHARE, Role.KIND)

# The first role that has one of a heading's words is the heading's: "catch CV" is a CV.
_VOCABULARY = {
    Role.CV: "cvs?|rse|coef\\w* (of )?var\\w*|relative (se|standard error)",
    Role.VARIANCE: "var|variance",
    Role.SE: "se|sd|sem|sigma|σ|sdlog|selog|logse|logsd|std ?(err|dev)?\\w*"
    "|(standard|st) (err|dev)\\w*",
    Role.LOWER: "lower|low|lo|lwr|lcl|lci|lcb|lb|ll|l(?= (80|90|95))",
    Role.UPPER: "upper|high|hi|upr|ucl|uci|ucb|ub|ul|u(?= (80|90|95))",
    Role.INTERVAL: "ci|cl|cri|hpdi?|conf|confidence|credible|interval|quantile|percentile|margin",
    Role.MULTIPLIER: "(poisson )?multiplier",
    Role.INDEX: "cpue|ia|relative|density|indices|index|per (unit|km|hour|day)",
    Role.OTHER: "effort|quotas?|tac|limits?|allow\\w+|boats|vessels|catchers|hunters|days|hours"
    "|length|weight|biomass|tonnes|tons|kg|km|nmi?|ha|oil|price|rate|ratio|proportion|cumulative"
    "|min|max|minimum|maximum|nmin|pbr|lat|latitude|lon|longitude|id|notes?$|comments?|remarks?"
    "|references?|sightings",
    Role.LOSS: "by ?catch(es)?|by ?caught|incidental|(struck )?(and |but )?lost|loss(es)?|s l"
    "|(ship|vessel) ?strikes?|collisions?|entangle\\w+|illegal|unreported|poach\\w+|wounded"
    "|crippled|discards?|bifangst|beifang",
    Role.PART: "males?|females?|^m$|^f$|unknown( sex)?|unk|unsexed|sex unknown|commercial"
    "|aboriginal|subsistence|scientific|(special )?permit|coastal|pelagic",
    Role.CATCH: "catch(es)?|caught|harvests?|harvested|takes?|taken|kills?|killed|removals?"
    "|removed|landed|landings|struck|strikes|bag|shot|culls?|culled|offtake|fangst|fang"
    "|captures?|capturas?|prises",
    Role.ESTIMATE: "estimates?|estimated|est|abundance|abund|n ?hat|n obs|nobs|n ?best"
    "|(population|pop|stock) ?size|abondance|abundancia|bestand",
    Role.PLACE: "(sub ?)?areas?|stocks?|(sub ?)?regions?|strat(um|a)|(sub ?)?population|sites?"
    "|colony|island|species|location|locality|zone|sector|block|ground|ocean|herd|management unit",
    Role.SHARE: "sex|nation|country|flag|fleet|gear|month|cause|operation|fishery|expedition",
    Role.KIND: "type|kind|category|class|stage|component|series|variable|measure|method|counted"
    "|what|units?|group|survey|name|label",
    Role.COUNT: "n|counts?|numbers?|pop|size|pairs|nests|aon|individuals|animals|whales|birds"
    "|adults|pups|chicks|mean|median|best|value|obs|observed",
}
_PATTERNS = {role: re.compile(rf"\b(?:{words})\b") for role, words in _VOCABULARY.items()}
_YEAR = {
    Role.YEAR: re.compile(r"\b(years?|yrs?|yyyy|jahr|annee|an|ano|anno|ar|aar|jaar|год|年度?)\b"),
    Role.SEASON: re.compile(r"\b(seasons?|saison|date|time|winter|summer)\b"),
}
_OF_YEARS = re.compile(
    r"\b(survey|catch|harvest|count|census|calendar|whaling|hunting|breeding|fishing|of|the|or"
    r"|mid|start|end|first|last|ad|ce|x|seasons?|\d)\b"
)
_TOTAL = re.compile(r"\b((grand |sub ?)?totals?|tot|totalt|gesamt|sum|all|both|combined|overall)\b")
_FILLER = re.compile(
    r"\b(of|the|in|no|nr|num|and|for|on|x|s|annual|yearly|point|absolute|scale|limits?|bounds?"
    r"|percent|per cent|pct|log|ln|natural|lognormal|thousands?|millions?|hundreds?|k|1?0+)\b"
)
_PERCENT = re.compile(r"[%％]|per ?cent|\bpct\b", re.IGNORECASE)
_LEVEL = re.compile(r"(?<![\d.])(0?2[.,]5|97[.,]5|0?5|10|50|68|80|90|95|99)(?![\d])")
_POWER = r"(?:10 ?\^ ?{0}|1e\+?0?{0}|10{1})"
_SCALES = {
    1e6: rf"millions?|mio|{_POWER.format(6, '⁶')}|1[, .]?000[, .]?000s?",
    1e3: rf"thousands?|tausend|milliers|tusen|{_POWER.format(3, '³')}|1[, .]?000'?s?|['’]?000'?s?",
    1e2: r"hundreds?|100'?s",
}
_UNITS = {"m", "f", "fraction"}
_COMPASS = r"(north|south|east|west)\w*"
_COMPARED = re.compile(r"\b(incl\w*|excl\w*|with|without|plus)\b.*")


@dataclass(frozen=True)
class Meaning:
    role: Role
    label: frozenset[str] = frozenset()  # the other words, such as the name of an area
    total: bool = False
    scale: float = 1
    percent: bool = False
    log: bool = False
    level: float | None = None  # of a limit or an interval, in per cent


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words of a heading, in lower case, without accents, punctuation or footnote marks."""
    text = re.sub(r"[¹²³⁰-⁹ᵃ-ᵛ]", "", text[:200].replace("N\u0302", "Nhat"))
    text = re.sub(r"(?i)\b([cs])\. ?([vedi])\b", r"\1\2", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", " ", text)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[\W_]", " ", "".join(letters)).casefold().split())


def key(text: str) -> str:
    """What two spellings of one name share."""
    return words(text).replace(" ", "") or text


@lru_cache(maxsize=4096)
def year_role(text: str) -> Role | None:
    """Whether this is the heading of the years, and not a title that speaks of them."""
    said = words(re.sub(r"(?<=\w) ?\(.*\)", "", text))
    for role, pattern in _YEAR.items():
        if pattern.search(said) and not _OF_YEARS.sub("", pattern.sub("", said)).strip():
            return role
    return None


@lru_cache(maxsize=4096)
def meaning_of(*parts: str) -> Meaning:
    """The meaning of a heading of one or more rows, given from the top down."""
    text = " ".join(parts)
    # "Catch (including bycatch)" is a catch.
    said = [_COMPARED.sub("", words(part)) for part in parts]
    whole = " ".join(said)
    roles = [_role(part) for part in reversed(said)]
    # The lowest row is the most exact, unless it only gives units, such as "whales".
    vague = (Role.UNKNOWN, Role.COUNT, *GROUPS)
    role = next((role for role in roles if role not in vague), _role(whole))
    if role is Role.ESTIMATE:
        role = next((other for other in roles if other in REMOVALS), role)
    level = _LEVEL.search(text)
    if role in (Role.INTERVAL, Role.UNKNOWN, Role.ESTIMATE) and level and level[1][-2:-1] in ".,":
        quantile = float(level[1].replace(",", "."))
        if quantile in (2.5, 97.5):
            role = Role.LOWER if quantile < 50 else Role.UPPER
    if role in (Role.UNKNOWN, Role.OTHER) and level and re.search(r"\d ?%( limits?)?$", text):
        role = Role.INTERVAL
    if role in PRECISION and re.search(r"(?i)\^ ?2|squared|log ?10", text):
        role = Role.OTHER
    rest = _TOTAL.sub("", whole)
    for known, pattern in _PATTERNS.items():
        if known not in (Role.OTHER, Role.KIND) and (known not in REMOVALS or role in REMOVALS):
            rest = pattern.sub("", rest)
    limit = role in (Role.LOWER, Role.UPPER, Role.INTERVAL)
    if limit:
        rest = re.sub(r"\b(0?2 5|97 5|0?5|10|50|68|80|90|95|99)\b", "", rest)
    total = bool(_TOTAL.search(whole))
    return Meaning(
        Role.COUNT if total and role is Role.UNKNOWN else role,
        frozenset(_FILLER.sub("", rest).split()) - (_UNITS if role is not Role.UNKNOWN else set()),
        total,
        _scale_of_heading(text),
        bool(_PERCENT.search(text)) and not limit,
        bool(re.search(r"\b(log|ln|sdlog|selog|logse|logsd|sigma|σ)\b", whole)),
        float(level[1].replace(",", ".")) if level and limit else None,
    )


def _role(said: str) -> Role:
    return next((role for role, pattern in _PATTERNS.items() if pattern.search(said)), Role.UNKNOWN)


def _scale_of_heading(text: str) -> float:
    text = re.sub(r"[_]|(?<=[A-Za-z])\.+", " ", text)
    if power := _any_power(text):
        return power
    for scale, pattern in _SCALES.items():
        if re.search(rf"(?i)(?<![^\W_x])(?<!per )(?<!nearest )({pattern})(?!\w| island)", text):
            return scale
    return 1e3 if re.search(r"(?i)[(\[]k[)\]]|\w k$", text) else 1


def _any_power(text: str) -> float | None:
    """The rarer scales: ×100, 10^4, 10k, and tens of thousands."""
    if found := re.search(r"(?i)(?:\bx|×) ?1((?:,?0){2,9})\b|\(1(0+)k\)", text):
        return 10.0 ** (found[1].count("0") if found[1] else len(found[2]) + 3)
    if found := re.search(r"(?i)(?:\bx|[×(\[]) ?10 ?\^ ?(\d)\b", text):
        return 10.0 ** int(found[1])
    found = re.search(r"(?i)(?:\bin |\()(ten|hundred)s? (of )?thousand", text)
    return (1e4 if found[1].casefold() == "ten" else 1e5) if found else None


def scale_in(sentence: str) -> float:
    """The scale that a title or a footnote states, as "in thousands" does."""
    if power := _any_power(sentence):
        return power
    for scale, pattern in _SCALES.items():
        stated = (
            rf"(?i)(\bin |\bare |\bas |\bunits of |[(\[:,=×*–-] ?|\bx ?|^)(?<!\d[,–-])({pattern})"
        )
        if re.search(rf"{stated}($|[)\].,;]| (of|{_VOCABULARY[Role.COUNT]})\b)", sentence):
            return scale
    return 1


def hints_at_scale(sentence: str) -> bool:
    return bool(re.search(r"(?i)(?<!nearest )\b(thousand|million)|\b1?,?000'?s|['’]000", sentence))


def speaks_of(text: str, *roles: Role) -> bool:
    return any(_PATTERNS[role].search(words(text)) for role in roles)


def names_a_place(text: str) -> bool:
    return speaks_of(text, Role.PLACE) or bool(re.search(rf"\b{_COMPASS}", words(text)))


def is_compass_point(text: str) -> bool:
    return bool(re.fullmatch(rf"{_COMPASS}( \w+)?", words(text)))


def is_total(text: str) -> bool:
    """Whether a row's label says that it sums up other rows."""
    said = re.sub(r"\b(\d+|s|to|years?|areas|sexes|sites|stocks|of|catch(es)?)\b", "", words(text))
    return bool(_TOTAL.fullmatch(said.strip()) or said.strip() in ("mean", "average", "summe"))

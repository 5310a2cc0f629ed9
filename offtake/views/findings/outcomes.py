"""What happens, how the options differ, and what is at stake. Figures are medians unless said."""

import pandas as pd

from abm.life_cycle.states import ALL
from offtake.analysis.summary.estimates import FEWEST_TO_COMPARE
from offtake.views.findings.phrases import (
    across_options,
    change,
    defined,
    direction,
    in_runs,
    is_or_ranges,
    named,
    population,
    quoted,
    sentence,
    spread,
)
from offtake.views.source import Source
from offtake.views.wording import animals, listed, plural, share
from scenarios.results.outcomes import site_names
from scenarios.simulation.variant import BYCATCH, HARVEST, Variant

MOST_LISTED = 5  # options that a sentence names one by one
MOST_DROPPED = 0.05  # a ratio that leaves out more of the runs than this speaks for the lucky ones


def what_happens(source: Source) -> str:
    """The course of the first variant."""
    base, site = source.variants[0], source.focus
    opening = f"with {quoted(source, base)}, " if source.title(base) else ""
    text = f"{opening}{population(site)} {_course(source, base, site)}"
    if site != ALL:
        text += f", while all sites together {_end(source, base, ALL, verb='end')}"
    return sentence(text)


def how_options_differ(source: Source) -> str:
    """The other variants against the first, where the replicates show a difference."""
    (base, *others), site = source.variants, source.focus
    if not others:
        return ""
    rows, first, it = source.rows(site), quoted(source, base), _it(source)
    if (rows["p_extinct"] == 1).all() and rows["initial_size"].all():
        when = across_options(
            source, site, "extinction_year_median", "extinction_year", source.date
        )
        date = f"the {'median ' * bool(in_runs(source, 1))}date of extinction {is_or_ranges(when)}"
        return sentence(f"{it} dies out{defined(source)} with every option: {date}")
    if source.chance and source.runs < FEWEST_TO_COMPARE:
        few = f"{plural(source.runs, 'run')} of each cannot show whether the options differ"
        return sentence(f"{few}: that takes at least {FEWEST_TO_COMPARE}")
    if not source.same_start:
        return _from_other_starts(source, rows)

    outcome = _yardstick(rows)
    signs = {v.name: direction(source, v, base, outcome, site, len(others)) for v in others}
    clear, unclear = ([v for v in others if bool(signs[v.name]) == on] for on in (True, False))
    difference = "clear difference" if source.chance else "difference"
    if not clear:
        rest = named(source, others) if len(others) <= 3 else f"the {len(others):,} other options"
        verb = "make" if others[1:] else "makes"
        text = f"compared with {first}, {rest} {verb} no {difference} to the final size"
        return sentence(text if site == ALL else f"{text} at “{site}”{_but_in_all(source)}")

    def told(variant: Variant, in_full: bool) -> str:
        text = _ratio(source, variant, signs[variant.name], in_full)
        return f"{text or _end(source, variant, site, in_full)} with {quoted(source, variant)}"

    if len(others) == 1 and (text := _ratio(source, clear[0], signs[clear[0].name], True)):
        size, bracket, runs = text.removeprefix("ends ").partition(" (")
        than = f"{source.at_the_end} {'as' if 'times' in size else 'than'} with {first}"
        return sentence(f"with {quoted(source, clear[0])} {it} is {size} {than}{bracket}{runs}")
    if len(others) == 1:
        return sentence(f"with {quoted(source, clear[0])} {it} {_end(source, clear[0], site)}")
    if len(clear) <= MOST_LISTED:
        items = _sharing_a_verb([told(v, v is clear[0]) for v in clear])
        # "Compared with A, it ends at 80%" would read as 80% of A.
        ratios = any(_ratio(source, v, signs[v.name], False) for v in clear)
        text = f"{f'compared with {first}' if ratios else 'by contrast'}, {it} {items}"
        if unclear:
            text += f"; {named(source, unclear)} make{'s' * (len(unclear) == 1)} no {difference}"
        return sentence(text)
    tally = {"leave it smaller": -1, "leave it larger": 1, f"make no {difference}": 0}
    counts = {words: list(signs.values()).count(sign) for words, sign in tally.items()}
    parts = [
        f"{n:,} {words.replace(' ', 's ', 1) if n == 1 else words}"
        for words, n in counts.items()
        if n
    ]
    ordered = _in_order(clear, rows)
    ends = _sharing_a_verb([told(ordered[0], True), told(ordered[-1], False)])
    text = f"compared with {first}, of the {len(others):,} other options {listed(parts)}"
    return sentence(f"{text}; at the extremes, {it} {ends}")


def risk_and_catch(source: Source) -> str:
    """The chance of the outcome that the scenario fears, and the animals removed."""
    if source.variants[1:] and source.chance and source.runs < FEWEST_TO_COMPARE:
        return ""
    return sentence("; ".join(filter(None, [_risk(source), _catch(source)])))


def _it(source: Source) -> str:
    return "it" if source.focus == ALL else population(source.focus)


def _but_in_all(source: Source) -> str:
    """The options that change the total, though not the site that the findings are about."""
    base, *others = source.variants
    clear = [v for v in others if direction(source, v, base, "final_size", ALL, len(others))]
    if not clear:
        return ""
    sizes = source.rows(ALL)["final_size_mean"]
    told = [f"{animals(sizes[v.name])} with {quoted(source, v)}" for v in clear[:MOST_LISTED]]
    mean = "mean " * bool(source.chance)
    before = f"from {animals(sizes[base.name])} {source.counted}"
    return f", but the {mean}final size of all sites together goes {before} to {listed(told)}"


def _level(value: float) -> str:
    """A share of capacity. Unlike a chance, it may be rounded to 100%."""
    return share(value) if value < 0.5 else f"{value:,.0%}"


def _yardstick(rows: pd.DataFrame) -> str:
    return "final_depletion" if rows["capacity"].notna().all() else "final_size"


def _in_order(variants: list[Variant], rows: pd.DataFrame) -> list[Variant]:
    """From the lowest end. Medians tie at 0 where most runs die out, and then the means decide."""
    ends = rows[[f"{_yardstick(rows)}_{figure}" for figure in ("median", "mean")]]
    return sorted(variants, key=lambda variant: tuple(ends.loc[variant.name]))


def _course(source: Source, variant: Variant, site: str, in_full: bool = True) -> str:
    """From the start to the end, as "falls from 500 animals to 200 after 50 years"."""
    row, counted = source.rows(site).loc[variant.name], source.counted
    start, end = row["initial_size"], row["final_size_median"]
    if not start and not row["final_size_mean"]:
        return f"starts with no {counted}, and has none {source.at_the_end}"
    if not start and pd.notna(row["extinction_year_median"]):  # it may never have got going
        failed = f"fails to last{defined(source, variant)}{in_runs(source, row['p_extinct'])}"
        return f"starts with no {counted}, and {failed}"
    begins = f"{animals(start)} {counted}"
    if pd.notna(row["extinction_year_median"]):
        runs = in_runs(source, row["p_extinct"])
        when = f"{', in half of all runs by' if runs else ' in'} "
        date = source.date(row["extinction_year_median"])
        return f"starts at {begins} and dies out{defined(source, variant)}{runs}{when}{date}"
    # It is said to rise or fall only if at least 95% of the runs do.
    verb = "goes"
    if animals(start) != animals(end):
        low, high = row["final_size_p05"], row["final_size_p95"]
        verb = "falls" if high < start else "grows" if low > start else verb
    when = f" {source.at_the_end}" * in_full
    if pd.notna(row["capacity"]):
        moves = "year" in variant.parameters.reach(["capacity"])
        of = "the first year's capacity" if moves else "capacity"
        begins = f"{_level(start / row['capacity'])} of {of}" + f" ({begins})" * in_full
        final = _level(row["final_depletion_median"])
        return f"{verb} from {begins} to {final}{when}{spread(row, 'final_depletion', _level)}"
    return f"{verb} from {begins} to {animals(end)}{when}{spread(row, 'final_size', animals)}"


def _end(
    source: Source, variant: Variant, site: str, in_full: bool = True, verb: str = "ends"
) -> str:
    """The end alone, as "ends at 72% of capacity"."""
    row = source.rows(site).loc[variant.name]
    if not row["final_size_median"]:
        sizes = source.ensemble(variant).outcomes["final_size"][:, site_names(variant).index(site)]
        return f"{verb} with no {source.counted}{in_runs(source, (sizes == 0).mean())}"
    name, write, unit = "final_size", animals, f" {source.counted}"
    if pd.notna(row["capacity"]):
        name, write, unit = "final_depletion", _level, " of capacity"
    level = f"{write(row[f'{name}_median'])}{unit * in_full}"
    return f"{verb} at {level}{spread(row, name, write, in_full)}"


def _ratio(source: Source, variant: Variant, sign: int, in_full: bool) -> str:
    """The counterfactual of size, or "" where the size itself says more."""
    rows, base = source.rows(source.focus), source.variants[0].name
    if any(v.manager for v in source.variants) and rows["capacity"].notna().all():
        return ""
    key = "size", variant.name, source.focus
    if rows["p_extinct"][base] > MOST_DROPPED or key not in source.last_ratios.index:
        return ""
    median, low, high = source.last_ratios.loc[[key], ["median", "low", "high"]].iloc[0]
    if not (median > 0 and (median - 1) * sign > 0):
        return ""
    return f"ends {change(median, low, high, in_full)}"


def _sharing_a_verb(phrases: list[str]) -> str:
    return listed([phrases[0], *(phrase.removeprefix("ends ") for phrase in phrases[1:])])


def _from_other_starts(source: Source, rows: pd.DataFrame) -> str:
    """A ratio would only restate the starts, so each option is told on its own."""
    others, opening = source.variants[1:], "the options start from different sizes: "
    if len(others) > 2:
        ordered = _in_order(source.variants, rows)
        opening = f"the {len(ordered):,} options start from different sizes; at the extremes, "
        others = [ordered[0], ordered[-1]]
    told = [
        f"with {quoted(source, v)} {_it(source)} {_course(source, v, source.focus, False)}"
        for v in others
    ]
    return sentence(opening + ", and ".join(told))


def _risk(source: Source) -> str:
    if source.runs == 1 or not source.chance:
        return ""
    site, rows = source.focus, source.rows(source.focus)
    row = rows.iloc[0]

    def level(column: str, text: str, otherwise: str) -> str:
        return text if rows[column].nunique() == 1 else otherwise

    fewest = f"{row['quasi_extinction_size']:,.12g} {source.counted} or fewer"
    floor = f"{100 * row['threshold']:.10g}% of capacity"
    fall = f"{100 * row['decline']:.10g}% or more in {plural(row['decline_years'], source.step)}"
    fall = level("decline", level("decline_years", f"a fall of {fall}", ""), "")
    events = {
        "p_extinct": f"dying out{defined(source)}"
        * bool((rows["p_extinct"] < 1).any() and rows["p_extinct"].any()),
        "p_quasi_extinct": f"falling to {level('quasi_extinction_size', fewest, 'its stated size')}"
        * bool(rows["quasi_extinction_size"].all()),
        "p_above_threshold": f"ending above {level('threshold', floor, 'its threshold')}"
        * source.has_threshold,
        "p_decline": fall,
    }
    apt = [name for name, words in events.items() if words and rows[name].notna().all()]
    if not apt or (rows["p_extinct"] == 1).all():
        return ""
    # A chance that is the same for all options, or that a stray run made, says least.
    name = max(apt, key=lambda name: rows[name].max() - rows[name].min() > 0.1)
    chances = across_options(source, site, name, name, share)
    if len(rows) == 1:
        low, high = share(row[f"{name}_low"]), share(row[f"{name}_high"])
        chances += f" (95% interval: {low.removesuffix('%')}–{high})"
    where = f" at “{site}”" * (site != ALL)
    return f"the chance of {events[name]}{where} {is_or_ranges(chances)}"


def _catch(source: Source) -> str:
    for cause, outcome in source.removals.items():
        yearly = across_options(
            source, ALL, f"{outcome}_mean", outcome, lambda total: animals(total / source.years)
        )
        what = f"the mean {cause}" if cause in (HARVEST, BYCATCH) else f"the mean loss to “{cause}”"
        return f"{what}, in animals a {source.step}, {is_or_ranges(yearly)}"
    return ""

"""A scenario from a few lines."""

from scenarios.language.scenario import parse


def tiny(events, top="", site="initial = 100", rest="", stages='["adult"]'):
    """One site and one season, with the events given as inline tables."""
    return parse(
        f"format = 1\nstages = {stages}\n{top}\n[sites.home]\n{site}\n"
        f'[[seasons]]\nname = "year"\nevents = [{events}]\n{rest}'
    )

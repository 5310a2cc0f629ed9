"""`offtake list`."""

import tomllib

from offtake.cli.common import JsonOption, print_json
from offtake.views.printing import say
from scenarios.language.shipped import shipped, shipped_text


def command(as_json: JsonOption = False) -> None:
    """List the scenarios that come with Offtake."""
    entries = []
    for name in shipped():
        # Only read, not loaded: checking a scenario would import Numba.
        table = tomllib.loads(shipped_text(name))
        entries.append(
            {
                "name": name,
                "title": table.get("title", name),
                "description": table.get("description", "").strip(),
                "variants": list(table.get("variants", ["base"])),
            }
        )
    if as_json:
        print_json(entries)
        return
    width = max(len(entry["name"]) for entry in entries)
    for entry in entries:
        say(f"{entry['name']:{width}}  {entry['title']}")
        if len(entry["variants"]) > 1:
            say(f"{'':{width}}    variants: {', '.join(entry['variants'])}")
    say("\nRun one with `offtake run NAME`. Copy one with `offtake show NAME --out my.toml`.")

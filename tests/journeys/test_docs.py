"""The manual's examples run, and its links lead somewhere.

A page's blocks run in order, in a folder that holds a copy of docs/examples: each Python block, and
each `offtake` line of a shell block. A TOML block that starts `# name.toml` is written to that
file. `<!-- not run -->` on the line before a block leaves it out.
"""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
EXAMPLES = ROOT / "docs" / "examples"
PRELUDE = """
def _offtake(*arguments):
    import sys
    from offtake.cli import main  # in this process, so that a page pays for its imports once
    sys.argv = ["offtake", *arguments]
    try:
        main()
    except SystemExit as end:
        assert not end.code, f"{sys.argv} ended with status {end.code}"
"""


def script_of(page):
    lines = []
    for skipped, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if skipped:
            continue
        if language == "python":
            lines.append(text)
        elif language == "toml" and (named := re.match(r"# ([\w.-]+\.toml)\n", text)):
            lines.append(
                f"with open({named[1]!r}, 'w', encoding='utf-8') as _f: _f.write({text!r})"
            )
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("offtake "):
                    lines.append(f"_offtake(*{shlex.split(line, comments=True)[1:]!r})")
    return "\n".join(lines)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(script_of, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "page.py").write_text(PRELUDE + script_of(page), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", list(filter(script_of, PAGES)), ids=lambda page: page.name)
def test_a_page_that_reads_an_example_file_says_where_it_is(page):
    read = [file.name for file in EXAMPLES.iterdir() if file.name in script_of(page)]
    assert not read or "docs/examples" in page.read_text(encoding="utf-8")

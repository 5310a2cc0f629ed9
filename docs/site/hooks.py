"""MkDocs' hook for links that leave docs/, such as those to the lessons: the site gets a copy."""

import re
from pathlib import Path

from mkdocs.structure.files import File
from mkdocs.utils import get_relative_url

LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")
DOCS = Path(__file__).resolve().parents[1]


def _outside(page: File, link: str) -> str | None:
    """The path in the repository of a linked file that is not in docs/."""
    target = (DOCS / page.src_uri).parent.joinpath(link).resolve()
    if target.is_file() and not target.is_relative_to(DOCS):
        return target.relative_to(DOCS.parent).as_posix()
    return None


def _copy_of(path: str) -> str:
    """A Markdown file would be built as a page, and its own links would then be wrong."""
    return f"repository/{path}" + ".txt" * path.endswith(".md")


def on_files(files, config):
    pages = files.documentation_pages()
    linked = {_outside(page, link) for page in pages for link in LINK.findall(page.content_string)}
    for path in sorted(filter(None, linked)):
        files.append(File.generated(config, _copy_of(path), abs_src_path=str(DOCS.parent / path)))


def on_page_markdown(markdown, page, **_):
    def mended(link: re.Match[str]) -> str:
        path = _outside(page.file, link[0])
        return get_relative_url(_copy_of(path), page.file.src_uri) if path else link[0]

    return LINK.sub(mended, markdown)

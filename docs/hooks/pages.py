"""MkDocs hooks that add the pages from outside docs/, and make the menu from the README's table."""

import re
from pathlib import Path

import references
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_CHECKOUT = Path(__file__).resolve().parents[2]
_OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_GENERATED = {"commands.md": references.commands, "api.md": references.api}
_LINK = re.compile(r"(?<=\]\()(?!\w+://)[^)#\s]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add(name: str, content: str) -> None:
        if not files.get_file_from_path(name):
            files.append(File.generated(config, name, content=content))

    def moved(link: re.Match[str]) -> str:
        """A link from the top of the checkout. A file such as a licence is copied to the site."""
        if link[0] in _OUTSIDE or link[0].startswith("docs/"):
            return _OUTSIDE.get(link[0], link[0].removeprefix("docs/"))
        add(f"{link[0]}.txt", (_CHECKOUT / link[0]).read_text("utf-8"))
        return f"{link[0]}.txt"

    for source, name in _OUTSIDE.items():
        add(name, _LINK.sub(moved, (_CHECKOUT / source).read_text("utf-8")))
    for name, write in _GENERATED.items():
        add(name, write())
    config.nav = _menu(files)
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return _LINK.sub(lambda link: _OUTSIDE.get(link[0].removeprefix("../"), link[0]), markdown)


def _menu(files: Files) -> list[object]:
    home = files.get_file_from_path("index.md").content_string
    sections = {
        purpose.capitalize(): pages
        for purpose, links in re.findall(r"^\| (.+?) \| (.+) \|$", home, re.MULTILINE)
        if (pages := re.findall(r"\]\(([\w-]+\.md)\)", links))
    }
    sections["Reference"] = list(_GENERATED)
    listed = {"index.md", *(page for pages in sections.values() for page in pages)}
    sections["More"] = sorted({file.src_uri for file in files.documentation_pages()} - listed)
    return [{"Home": "index.md"}, *({name: pages} for name, pages in sections.items() if pages)]

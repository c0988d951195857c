"""MkDocs hooks that make the site's further pages from files that the repository already has."""

import re
from collections import defaultdict
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
REFERENCE = """# API reference

This page is for programmers who want to look up a signature. It is made from the docstrings of the
[public names](api.md#public-names). Only the members that the rest of the manual describes are
promised to stay. For an introduction, see [Python API](api.md).
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    home = _read("README.md").replace("](docs/", "](").replace("](LICENSE)", "](licence.md)")
    pages = {
        "index.md": home,
        "reference.md": _reference(),
        "licence.md": f"# Licence\n\n{_read('LICENSE')}",
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../README.md", "](index.md")


def _reference() -> str:
    """An entry for each name in the table of public names, so that the two cannot differ."""
    table = _read("docs/api.md").split("\n## Public names\n")[1].split("\n## ")[0]
    modules: dict[str, list[str]] = defaultdict(list)
    for module, names in re.findall(r"^\| `([\w.]+)` \|(.*?)\|", table, re.MULTILINE):
        modules[module] += re.findall(r"`(\w+)`", names)
    parts = [REFERENCE]
    for module, names in modules.items():
        parts += [f"## `{module}`", *(f"::: {module}.{name}" for name in names)]
    return "\n\n".join(parts)


def _read(name: str) -> str:
    return (ROOT / name).read_text(encoding="utf-8")

"""A hook for MkDocs that adds the pages which have no file under `docs/`.

Those are the README, as the front page; a reference for each public module; and each file of the
repository that a page links to, so that one link works both in a clone and on the site.
"""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
# What each reference documents: all of a module's `__all__`, and any class that it only hands out.
REFERENCES = {
    "fair_mapf_env": ("environment.FairMapfEnv", "environment.Score"),
    "solvers": (),
    "mechanism": (),
    "fair_mapf_lab.sweep": (),
    "fair_mapf_lab.report": (),
}
_LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#]+)\)")
_README_LINK = re.compile(r"\]\((?!https?:|#)([^)]+)\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {file.src_uri: file.content_string for file in files.documentation_pages()}
    readme = _README_LINK.sub(r"](../\1)", (ROOT / "README.md").read_text())
    pages["index.md"] = readme.replace("](../docs/", "](")
    linked = {name for text in pages.values() for name in _LINK_OUT_OF_DOCS.findall(text)}
    pages = {uri: _LINK_OUT_OF_DOCS.sub(r"](files/\1.md)", text) for uri, text in pages.items()}
    pages |= {f"files/{name}.md": _page_of(name) for name in linked}
    pages |= {f"reference/{name}.md": _reference(name) for name in REFERENCES}
    for uri, text in pages.items():
        if file := files.get_file_from_path(uri):
            file.content_string = text
        else:
            files.append(File.generated(config, uri, content=text))
    return files


def _reference(module: str) -> str:
    heading = "    options: { show_root_heading: true, show_root_full_path: false }"
    classes = [f"::: {module}.{name}\n{heading}" for name in REFERENCES[module]]
    return "\n\n".join([f"# {module}", f"::: {module}", *classes])


def _page_of(name: str) -> str:
    text = (ROOT / name).read_text()
    if not name.endswith(".ipynb"):
        return f"# `{name}`\n\n{_fenced(text, Path(name).suffix[1:])}"
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    return "\n\n".join(_fenced(cell, "python") if kind == "code" else cell for kind, cell in cells)


def _fenced(code: str, language: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````"

"""The pages of docs/, served by the site."""

from pathlib import Path
from urllib.parse import urlsplit

from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.safestring import mark_safe
from django.utils.text import slugify
from markdown_it import MarkdownIt

# The wheel holds them inside the package. A checkout has them at its top.
_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "docs" if (_PACKAGE / "docs").is_dir() else _PACKAGE.parents[1] / "docs"


def page(request: HttpRequest, name: str = "README") -> HttpResponseBase:
    files = {path.relative_to(FOLDER).as_posix().removesuffix(".md"): path for path in FOLDER.rglob("*.*")}
    if name not in files:
        raise Http404
    if files[name].suffix != ".md":
        return FileResponse(files[name].open("rb"))
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens, headings = markdown.parse(files[name].read_text("utf-8")), []
    for number, token in enumerate(tokens):
        if token.type == "heading_open":
            headings.append(tokens[number + 1].content)
            token.attrSet("id", slugify(headings[-1]))
        for link in (child for child in token.children or [] if child.type == "link_open"):
            if not (target := urlsplit(str(link.attrs["href"]))).scheme:
                link.attrSet("href", target._replace(path=target.path.removesuffix(".md")).geturl())
    text = mark_safe(markdown.renderer.render(tokens, markdown.options, {}))
    return render(request, "manual.html", {"name": name, "title": headings[0], "text": text})

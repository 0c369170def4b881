"""Runs keep their words. Sections that the first release kept as HTML become drawings of format 1."""

import json
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder

from django.db import migrations, models


class _Tree(HTMLParser):
    def __init__(self, html: str) -> None:
        super().__init__()
        self._builder = TreeBuilder()
        self.feed(html)
        self.root = self._builder.close()

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        self._builder.start(tag, {name: value or "" for name, value in attributes})
        if tag == "input":
            self._builder.end(tag)

    def handle_endtag(self, tag: str) -> None:
        self._builder.end(tag)

    def handle_data(self, data: str) -> None:
        self._builder.data(data)


def _blocks(html: str) -> Iterator[dict[str, Any]]:
    for element in _Tree(html).root:
        if element.get("class") == "controls":
            yield from map(_control, element)
        elif element.tag == "p":
            yield {"text": element.text or "", "warning": "class" in element.attrib}
        elif element.find(".//table") is None:
            yield _figure(element)
        else:
            yield _table(element)


def _control(element: Element) -> dict[str, Any]:
    label = (element.text or "").strip()
    if element.get("class") == "actions":
        end_s = float(element.findall("button")[1].attrib["data-span"].split()[0]) * 2
        return {"from_s": 0.0, "to_s": end_s, "end_s": end_s, "shortest_s": min(10.0, end_s)}
    if element.tag == "span":  # A choice with one option.
        only = (element[0].tail or "").strip()
        return {"name": "", "label": element[0].text, "options": {only: only}, "value": only}
    field = element[0]
    if field.tag == "select":
        options = {option.attrib["value"]: option.text or "" for option in field}
        chosen = next((option for option in field if "selected" in option.attrib), field[0])
        return {"name": field.get("name"), "label": label, "options": options, "value": chosen.get("value")}
    names = {"lowest": "min", "highest": "max", "step": "step", "value": "value"}
    return {"name": field.get("name"), "label": label} | {
        ours: float(field.attrib[theirs]) for ours, theirs in names.items()
    }


def _figure(element: Element) -> dict[str, Any]:
    (plot,) = element.findall(".//div[@class='plot']")
    height, width = re.findall(r"min-\w+: (\w+)px", plot.attrib["style"])
    return {
        "title": element.findtext("h3"),
        "caption": element.findtext("figcaption", ""),
        "plotly": plot.findtext("script"),
        "height": int(height) if height.isdecimal() else 0,
        "least_width": int(width),
        "half": element.get("class") == "half",
        "recording": plot.get("data-recording"),
    }


def _table(element: Element) -> dict[str, Any]:
    headings = element.findall(".//th")
    rows = [[cell.text or "" for cell in row] for row in element.findall(".//tbody/tr")]
    caption = element.findtext("figcaption", "")
    cut_short = re.search(r" The first \d+ of (\d+) rows are shown\.$", caption)
    return {
        "title": element.findtext("h3"),
        "caption": caption.removesuffix(cut_short[0]) if cut_short else caption,
        "headings": ["".join(heading.itertext()) for heading in headings],
        "numeric": [heading.get("class") == "number" for heading in headings],
        "rows": rows,
        "n_rows": int(cut_short[1]) if cut_short else len(rows),
        "orders": [button.attrib["data-order"] for button in element.findall(".//th/button")],
    }


def _convert(apps: Any, _: object) -> None:
    for section in apps.get_model("runs", "DrawnSection").objects.iterator(chunk_size=20):
        section.stored_drawing = json.dumps({"format": 1, "blocks": list(_blocks(section.stored_drawing))})
        section.save(update_fields=["stored_drawing"])


class Migration(migrations.Migration):
    dependencies = [("runs", "0001_initial")]

    operations = [
        migrations.AddField("run", "stored_record", models.TextField(blank=True)),
        migrations.AddField("run", "corrections", models.JSONField(default=dict)),
        migrations.RenameField("drawnsection", "html", "stored_drawing"),
        migrations.RunPython(_convert),
    ]

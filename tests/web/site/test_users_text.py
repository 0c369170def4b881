"""Names that would be markup, a formula, a path or a header stay text wherever they go."""

import io
import re
import zipfile

import openpyxl
import pytest
from django.urls import reverse

from tests.synthetic import noise

MARKUP, FORMULA = "<img src=x>", "=1+1"


def holds_markup(page):
    """Plotly reads tags inside its texts too. It never draws the names that lead a click to the viewer."""
    return re.search(r"(<|\\u003c)img src=x", re.sub(r'"meta":\{"recordings":\[[^]]*]', "", page))


@pytest.fixture
def named(lab, night, owner):
    lab.submit(lab.url("study-edit"), {"name": f'../{MARKUP}"', "description": MARKUP})
    lab.submit(reverse("subject-edit", args=[night.subject_id]), {"code": FORMULA, "group": MARKUP})
    lab.submit(
        reverse("recording-edit", args=[night.pk]), {"name": f"{MARKUP}</script>", "condition": MARKUP}
    )
    files = lab.edf(f"{MARKUP}.edf", signals={f"EEG {MARKUP}": noise(90)}, annotations=[(1, 1, MARKUP)])
    lab.upload(
        files | {f"{MARKUP}.txt": "W\nN2\nR\n", "s.csv": f"code,group,{MARKUP}\nx,{MARKUP},{MARKUP}\n"}
    )
    assert not holds_markup(lab.review().text + lab.confirm().text)
    lab.post("recording-comment", night.pk, text=MARKUP)
    lab.post("account", name=MARKUP)
    return lab.run(), lab.run(seed=1)


def test_no_page_that_links_lead_to_holds_the_markup(lab, named):
    waiting, seen, shown = ["/"], set(), 0
    while waiting:
        if (url := waiting.pop()) in seen or url.startswith(("/static", "/manual")):
            continue
        seen.add(url)
        response = lab.client.get(url, follow=True)
        assert response.status_code == 200, url
        assert "script-src" not in (policy := response["Content-Security-Policy"])
        assert policy.startswith("default-src 'self';")
        assert not re.search(r"[<>/\r\n]", response.get("Content-Disposition", "")), url
        if response["Content-Type"].startswith("text/html"):
            text = response.getvalue().decode()
            assert not holds_markup(text), url
            shown += "&lt;img src=x&gt;" in text
            if not response.streaming:
                waiting += re.findall(r'(?:href|hx-get)="(/[^"#?]*)', text)
    assert shown > 30


def test_no_spreadsheet_holds_the_formula(lab, named):
    book = openpyxl.load_workbook(
        io.BytesIO(lab.client.get(reverse("run-workbook", args=[named[0].pk])).getvalue())
    )
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value == FORMULA} == {
        "s"
    }
    export = zipfile.ZipFile(io.BytesIO(lab.client.get(lab.url("study-export")).getvalue()))
    assert all(re.fullmatch(r"\w[\w./-]*", name) for name in export.namelist())
    tables = "\n".join(export.read(name).decode() for name in export.namelist() if name.endswith("sv"))
    assert set(re.findall(r"(.)=1\+1", tables, re.DOTALL)) == {"'"}

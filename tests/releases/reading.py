"""What a member reads off a site, to set beside what a release showed."""

import hashlib
import html
import io
import re

import pandas as pd
import pytest

DROPPED_FILE = "somnoscreen_sao2_with_stages.edf"


def words_of(response):
    return " ".join(
        html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", response.text, flags=re.DOTALL)).split()
    )


def sections_of(visitor, run):
    """By address."""
    addresses = re.findall(rf'"(/runs/{run}/sections/[^"]+)"', visitor.get(f"/runs/{run}/").text)
    return {address: visitor.get(address) for address in addresses}


def check_recordings(api, recorded):
    for number, then in recorded.items():
        scorings = api("GET", f"/recordings/{number}/scorings")
        events = api("GET", f"/recordings/{number}/events")
        # The release dropped this file's events while a scoring made in the viewer was in use.
        events = [event for event in events if event["source"] != DROPPED_FILE]
        assert then == {
            "name": api("GET", f"/recordings/{number}")["name"],
            "scorings": {str(scoring["id"]): stages_hash(scoring["stages"]) for scoring in scorings},
            "events": [[event["onset_s"], event["duration_s"], event["label"]] for event in events],
        }


def stages_hash(stages):
    return hashlib.sha256("".join(stages).encode()).hexdigest()[:12]


def check_run(api, number, then):
    now = api("GET", f"/runs/{number}")
    assert (now["analysis"], now["finding"]) == (then["analysis"], then["finding"])
    assert now["parameters"] == then["parameters"]
    assert now["tables"] == list(then["tables"])
    for name, facts in then["tables"].items():
        table = api.table(number, name)
        total = table.select_dtypes("number").astype(float).clip(-1e12, 1e12).sum().sum()
        assert (len(table), list(table)) == (facts["rows"], facts["columns"]), name
        assert total == pytest.approx(facts["sum"], rel=1e-7), name
        as_text = pd.read_csv(io.BytesIO(api("GET", f"/runs/{number}/tables/{name}.csv")))
        assert as_text.shape == table.shape, name

"""What a member reads off a site, to set beside what a release showed."""

import hashlib
import html
import io
import re

import pandas as pd
import pytest

from somnarium.basics.words import sentences
from tests.releases.released import FIRST

PROSE = {"title", "description", "summary", "operationId", "tags"}
DROPPED_FILE = "somnoscreen_sao2_with_stages.edf"


def lost(then, now, path=""):
    """Where `now` lacks or changes what `then` had. It may have more, and other prose."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in PROSE and not path.endswith("/properties"):
                continue
            yield from lost(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key}"]
    elif isinstance(then, list) and isinstance(now, list) and not path.endswith("/default"):
        for item in then:
            if all(any(lost(item, candidate)) for candidate in now):
                yield f"{path}: {item}"
    elif then != now:
        yield f"{path}: {then!r} became {now!r}"


def words_of(response):
    return " ".join(
        html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", response.text, flags=re.DOTALL)).split()
    )


def has_all_of(finding, response):
    """A page shows a finding's caveats before the sentences that it folds."""
    return all(sentence in words_of(response) for sentence in sentences(finding))


def sections_of(visitor, run):
    """By address."""
    addresses = re.findall(rf'"(/runs/{run}/sections/[^"]+)"', visitor.get(f"/runs/{run}/").text)
    return {address: visitor.get(address) for address in addresses}


def check_recordings(api, release):
    for number, then in release.recorded("contents")["recordings"].items():
        scorings = api("GET", f"/recordings/{number}/scorings")
        events = api("GET", f"/recordings/{number}/events")
        if release.commit == FIRST:  # It dropped this file's events while a viewer's scoring was in use.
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


def check_what_the_second_release_added(site, api, admin, release):
    """Its saved question, decisions, label's meaning, montage, blind scoring and shared link."""
    question = release.recorded("question")
    now = api("GET", f"/questions/{question['id']}")
    assert list(lost(question, now)) == []
    assert question["finding"] in words_of(admin.get(f"/questions/{question['id']}/"))
    assert 'class="plot"' in admin.get(f"/questions/{question['id']}/section/").text
    assert admin.get(f"/questions/{question['id']}/files/question.R").text == question["answer"]["r_code"]

    decisions = api("GET", "/recordings/55/decisions")
    assert (decisions["bad_channels"], decisions["lights_off_s"]) == (["EEG Oz-Cz"], 30)
    assert api("GET", "/recordings/44/decisions")["set_aside"] == "Woken by a fire alarm"
    assert site.query("SELECT vocabulary FROM archive_study WHERE id = 9") == [({"onset": "seizure"},)]
    assert "Mine" in admin.get("/recordings/55/viewer/").text

    scorings = {scoring["id"]: scoring for scoring in api("GET", "/recordings/102/scorings")}
    assert scorings[86]["stages"].count("N2") == 20
    (mark,) = api("GET", "/recordings/102/events")
    assert (mark["onset_s"], mark["source"]) == (200, "Scored blind by admin")
    assert "sim2" in words_of(admin.get("/studies/8/scoring/"))
    assert "A reviewer" in words_of(admin.get("/runs/49/"))

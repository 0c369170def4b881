"""`somnarium.connect` against a real site, which has a lab's plug-ins installed."""

import datetime as dt
import socket

import numpy as np
import pandas as pd
import pytest

import somnarium
from somnarium.client import connection
from somnarium.simulated.trial import write_trial
from somnarium_web.archive.models.uploads import CHUNK_BYTES
from tests.plugins import install_plugins
from tests.server import Server, Visitor
from tests.synthetic import noise, write_brainvision, write_edf


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    variables = install_plugins(tmp_path_factory.mktemp("packages"))
    with Server(tmp_path_factory.mktemp("site"), "--workers", 1, **variables) as running:
        yield running


@pytest.fixture
def site(server):
    return somnarium.connect(server.url, server.api.token)


@pytest.fixture
def study(site, request):
    return site.study(request.node.name, create=True)


def test_an_interrupted_upload_sends_only_the_rest(study, tmp_path, monkeypatch):
    path = write_edf(tmp_path / "s1.edf", {"C3": noise(CHUNK_BYTES // 2048 + 60, 1024)}, 1024)
    real, sent = connection.Connection._once, []

    def flaky(self, request):
        if request.method != "PUT":
            return real(self, request)
        sent.append(len(request.data))
        if len(sent) == 2:
            raise KeyboardInterrupt
        answer = real(self, request)
        if len(sent) == 3:
            raise ConnectionError("The answer was lost.")
        return answer

    monkeypatch.setattr(connection.Connection, "_once", flaky)
    with pytest.raises(KeyboardInterrupt):
        study.upload(tmp_path)
    assert study.upload(tmp_path)["added"].tolist() == [True]
    rest = path.stat().st_size - CHUNK_BYTES
    assert sent == [CHUNK_BYTES, rest, rest, rest]
    (stored,) = study.recordings()["id"]
    assert (
        study._connection._content("GET", f"/recordings/{stored}/file", None, True)[256:]
        == path.read_bytes()[256:]
    )


def test_a_folder_is_converted_and_what_is_unreadable_is_warned_of(study, tmp_path):
    write_brainvision(tmp_path / "nap.vhdr", {"C3": noise(60)})
    (tmp_path / "nap.txt").write_text("0\n2\n")
    (tmp_path / "notes.pdf").write_bytes(b"%PDF-1.4")
    with pytest.warns(UserWarning, match="notes.pdf"):
        planned = study.upload(tmp_path, dry_run=True).set_index("name")
    assert "bare numbers" in planned.loc["nap.txt", "problem"]
    assert study.recordings().empty
    with pytest.warns(UserWarning, match="notes.pdf"):
        added = study.upload(tmp_path, codes={0: "W", 2: "N2"}).query("added")
    assert added[["name", "recording"]].to_numpy().tolist() == [["nap.txt", "nap"], ["nap.vhdr", "nap"]]


def test_files_are_joined_and_a_scorer_is_chosen_when_asked(study, tmp_path):
    for number in (1, 2):
        start = dt.datetime(2021, 3, 4, 23, number)
        write_edf(tmp_path / f"P1 ({number}).edf", {"C3": noise(60, seed=number)}, start=start)
    (tmp_path / "P2.csv").write_text("epoch,scorer_a,scorer_b\n1,W,N2\n2,W,N2\n3,N2,N2\n")
    (tmp_path / "P3.txt").write_text("W\nN2\n")
    with pytest.warns(UserWarning, match="not joined without join=True"):
        planned = study.upload(tmp_path, dry_run=True).set_index("name")
    assert "scorer_b" in planned.loc["P2.csv", "problem"]
    for column in ("2", "Scorer_B"):
        assert not study.upload(tmp_path, join=True, stage_column=column, dry_run=True)["problem"].any()
    study.upload(tmp_path, join=True, stage_column="scorer_b")
    assert study.recordings().set_index("name")["duration_s"].dropna().to_dict() == {"P1": 120}
    assert (
        study.run("sleep-summary").tables["nights"].set_index("recording").loc["P2", "total_sleep_min"] == 1.5
    )


def test_a_run_outlasts_a_timeout_and_can_be_cancelled(study):
    run = study.run("simulation", extent="paper", wait=False)
    with pytest.raises(TimeoutError, match="still running"):
        run.wait(timeout_s=0)
    assert study.earlier_run(run.id).state == "running"
    run.cancel()
    with pytest.raises(somnarium.InputError, match="was cancelled"):
        _ = run.tables


def test_the_site_gives_the_measures_and_the_answer_that_a_script_gets(study, tmp_path):
    write_trial(tmp_path)
    for path in tmp_path.glob("T*"):
        if path.name[1:3] not in ("01", "02", "03", "13", "14", "15"):
            path.unlink()
    (local := somnarium.analyze("sleep-summary", tmp_path)).save(tmp_path / "results")
    with pytest.warns(UserWarning, match="earlier results"):
        study.upload(tmp_path)
    run = study.run("sleep-summary")
    assert run.finding == local.finding
    assert run.finding in repr(study.earlier_run(run.id))
    pd.testing.assert_frame_equal(run.tables["measures"], local.tables["measures"], check_dtype=False)
    answer = study.compare("group*condition", measures="total_sleep_min")
    assert "Adjusted p" in answer._repr_html_()
    expected = somnarium.compare(study.measures().query("measure == 'total_sleep_min'"), "group*condition")
    assert answer.estimates["p"].tolist() == pytest.approx(expected.estimates["p"].tolist())


def test_a_plug_in_is_in_the_form_the_api_and_the_measures(server, study, tmp_path):
    path = write_edf(tmp_path / "s1.edf", {"C3": noise(30)})
    study.upload(path)
    visitor = Visitor(server.url, "admin", server.password)
    assert 'name="percentile"' in visitor.get(f"/studies/{study.id}/runs/new/extremes/").text
    run = study.run("extremes", percentile=np.float32(75))
    assert "lab-tools 1.2" in visitor.get(f"/runs/{run.id}/").text
    (value,) = study.measures().query("analysis == 'extremes' and measure == 'peak'")["value"]
    assert value == pytest.approx(np.percentile(abs(somnarium.read_recording(path).read("C3")), 75))
    with pytest.raises(somnarium.InputError, match="failed.*lab-tools 1.2.*KeyError"):
        study.run("slips")
    with pytest.raises(somnarium.InputError, match="cannot be used.*a_library_that_is_missing"):
        study.run("unloadable")
    assert "a_library_that_is_missing" in visitor.get("/status/").text


def test_what_is_wrong_is_said_in_words(server, site, study):
    assert study in site.studies()
    with pytest.raises(somnarium.InputError, match="no study 'Typo'. You can see .*test_what_is_wrong"):
        site.study("Typo")
    with pytest.raises(somnarium.InputError, match="no parameter 'colour'"):
        study.run("sleep-summary", colour="red")
    with pytest.raises(somnarium.InputError, match="(?i)token"):
        somnarium.connect(server.url, "revoked")
    with pytest.raises(somnarium.InputError, match="begins with https://"):
        somnarium.connect("localhost:8000", "token")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="cannot be reached"):
            somnarium.connect(f"http://127.0.0.1:{silent.getsockname()[1]}", "token")

import datetime as dt
import io
import shlex

import pandas as pd
import pytest
from django.urls import reverse
from django.utils import timezone

from somnarium.analyses import ANALYSES
from somnarium.errors import InputError
from somnarium.framework.running import steps
from somnarium.reading.files.spreadsheets import csv_text
from somnarium_web.archive.models import Site
from somnarium_web.commands.cli import main
from somnarium_web.runs import tables
from somnarium_web.runs.lifecycle import PARTS, claim_next, fail_outdated
from somnarium_web.runs.models import Output, Part, Run
from somnarium_web.runs.repeating import command_line
from somnarium_web.site.upkeep import sweep
from somnarium_web.storage import store
from somnarium_web.work import queue
from somnarium_web.work.jobs import State
from tests.synthetic import noise
from tests.web.lab import Lab, work_off_parts


@pytest.fixture
def night(lab):
    return lab.add(lab.edf() | {"s1.txt": "W\nN2\nR\n"})


def csv(lab, run, name):
    return lab.client.get(reverse("run-table", args=[run.pk, name])).getvalue().decode()


def computed(run):
    return sorted(run.parts.exclude(started_at=None).exclude(input=None).values_list("input__name", "step"))


def lose_heartbeats():
    Part.objects.filter(state=State.RUNNING).update(heartbeat_at=timezone.now() - dt.timedelta(minutes=5))
    sweep()


@pytest.mark.parametrize("name", ANALYSES)
def test_an_untouched_form_gives_the_analysis_what_it_proposes(lab, night, name):
    assert lab.start(name).settings == ANALYSES[name].parameters(**ANALYSES[name].proposed)


@pytest.mark.parametrize(
    ("name", "preset"), [(name, preset) for name in ANALYSES for preset in ANALYSES[name].presets]
)
def test_a_preset_comes_through_the_form_unchanged(lab, night, name, preset):
    lab.submit(f"{lab.url('run-new', name)}?preset={preset}")
    assert Run.objects.get().settings == ANALYSES[name].parameters.checked(ANALYSES[name].presets[preset])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recordings": None}, "at least one recording"),
        ({"rate_hz": "1e9"}, "less than or equal to 2048"),
        ({"low_hz": "9", "high_hz": "4"}, "must lie at least"),
    ],
)
def test_a_bad_setting_starts_nothing(lab, night, changes, message):
    assert message in lab.submit(lab.url("run-new", "distributions"), changes).text
    assert not Run.objects.exists()


def test_the_command_line_and_manifest_of_a_run_give_the_same_tables(lab, night, tmp_path, monkeypatch):
    lab.client.post(reverse("scoring-offset", args=[night.main_scoring_id]), {"offset_s": 30})
    run = lab.run(channels=["EEG C4-A1"], high_hz="20", seed="7")
    monkeypatch.chdir(tmp_path)
    for route, thing in [("run-manifest", run), ("recording-file", night)]:
        response = lab.client.get(reverse(route, args=[thing.pk]))
        (tmp_path / response.filename).write_bytes(response.getvalue())
    assert main(shlex.split(command_line(run))[1:]) == 0
    for name in set(run.result().exported) - {"notes"}:
        assert (tmp_path / f"run-{run.pk}" / f"{name}.csv").read_text() == csv(lab, run, name)
    assert pd.read_csv(io.StringIO(csv(lab, run, "features")))["stage"].tolist() == ["W", "N2"]


def test_a_run_shows_its_progress_and_then_its_result(lab, night):
    run = lab.start()
    assert "Checking the recordings" in lab.client.get(run.get_absolute_url()).text
    assert lab.client.get(reverse("run-table", args=[run.pk, "fits"])).status_code == 404
    work_off_parts()
    assert lab.client.get(reverse("run-progress", args=[run.pk]))["HX-Refresh"] == "true"
    assert "3 epochs" in lab.client.get(run.get_absolute_url()).text


def test_only_what_changed_is_computed_again(lab, night):
    first = lab.run()
    lab.add(lab.edf("s2.edf", seed=1))
    lab.study.subjects.update(group="patient")
    second = lab.run()
    assert computed(second) == [("s2", "compute"), ("s2", "prepare")]
    assert csv(lab, second, "features").startswith(csv(lab, first, "features"))
    lab.client.post(reverse("scoring-offset", args=[night.main_scoring_id]), {"offset_s": 30})
    assert "Changed since then: s1" in lab.client.get(second.get_absolute_url()).text
    lab.client.post(reverse("run-repeat", args=[second.pk]))
    work_off_parts()
    assert computed(Run.objects.latest("pk")) == [("s1", "compute"), ("s1", "prepare")]
    assert len(computed(lab.run(high_hz="20"))) == 4


def test_an_edit_during_a_run_does_not_reach_it(lab, night):
    run = lab.start()
    lab.client.post(reverse("scoring-offset", args=[night.main_scoring_id]), {"offset_s": 30})
    work_off_parts()
    assert Run.objects.get(pk=run.pk).result().tables["features"]["stage"].tolist() == ["W", "N2", "R"]


def test_a_cancelled_run_drops_what_its_worker_was_computing(lab, night):
    run = lab.start()
    part = claim_next()
    assert "was cancelled" in lab.client.post(reverse("run-cancel", args=[run.pk]), follow=True).text
    PARTS.work(part)
    assert (claim_next(), Output.objects.count(), Run.objects.get().state) == (None, 0, State.CANCELLED)


def test_a_recording_that_fails_fails_alone_and_the_page_says_why(lab, night):
    lab.add(lab.edf("s2.edf", signals={"Fz": noise(60)}))
    run = lab.run(channels=["EEG C3-A2"])
    assert run.state == State.DONE
    assert "The channels are Fz." in lab.client.get(run.get_absolute_url()).text


def test_a_run_with_nothing_to_analyse_fails_with_the_reason(lab):
    lab.add(lab.edf(seconds=10))
    run = lab.run()
    assert run.state == State.FAILED
    assert "no whole 30-s epoch" in lab.client.get(run.get_absolute_url()).text


def test_a_fault_of_the_program_ends_the_run_with_a_reason(lab, night, monkeypatch):
    monkeypatch.setattr(ANALYSES["distributions"], "combine", lambda *_: 1 / 0)
    assert "fault of its own (ZeroDivisionError)" in lab.run().error


def test_a_lost_part_is_tried_again_and_its_first_worker_can_no_longer_write(lab, night):
    run = lab.start()
    stale = claim_next()
    sweep()
    assert claim_next() is None
    lose_heartbeats()
    fresh = claim_next()
    PARTS.work(stale)
    assert (fresh.pk, Output.objects.count()) == (stale.pk, 0)
    PARTS.work(fresh)
    work_off_parts()
    assert len(Run.objects.get(pk=run.pk).result().tables["features"]) == 3


def test_a_part_that_loses_three_workers_fails(lab, night):
    lab.start()
    for _ in range(3):
        claim_next()
        lose_heartbeats()
    work_off_parts()
    assert "stopped each of the 3 times" in Run.objects.get().error


def test_one_version_computes_all_of_a_run(lab, night, monkeypatch):
    lab.start()
    monkeypatch.setattr(steps, "software_version", lambda: "a later one")
    assert claim_next() is None
    Site.objects.create(software_version="a later one")
    fail_outdated()
    assert "was updated during this run" in Run.objects.get().error


def test_one_users_many_runs_do_not_hold_up_anothers(lab, night, signed_in_as):
    for seed in range(4):
        lab.start(seed=seed)
    colleague = Lab(signed_in_as("ANALYST"), lab.study, lab.folder, lab._committing)
    late = colleague.start(seed=9)
    assert late.pk in [claim_next().run_id for _ in range(2)]


def test_a_run_is_accepted_while_the_queue_is_down(lab, night, settings, caplog):
    settings.REDIS_URL = f"redis+socket://{lab.folder}/nothing"
    queue._sender.cache_clear()
    try:
        assert lab.start().parts.get().state == State.WAITING
    finally:
        queue._sender.cache_clear()
    assert "The queue cannot be reached" in caplog.text


def test_the_sleep_summary_runs_by_itself_when_a_scoring_arrives(automatic_runs, lab):
    lab.add(lab.edf() | lab.edf("s2.edf", seed=1))
    assert not Run.objects.exists()
    lab.add({"s2.txt": "W\nN2\nR\n"})
    work_off_parts()
    statistics = Run.objects.get().result().tables["statistics"].set_index(["recording", "measure"])["value"]
    assert (statistics.index.unique("recording").tolist(), statistics["s2", "total_sleep_min"]) == (["s2"], 1)


def section(lab, run, key, **chosen):
    return lab.client.get(reverse("run-section", args=[run.pk, key]), chosen)


def test_a_fault_in_a_figure_does_not_cost_the_run_its_tables(lab, night, monkeypatch):
    monkeypatch.setattr("somnarium.analyses.distributions.figures.night_figure", lambda *_: 1 / 0)
    run = lab.run()
    assert run.state == State.DONE
    assert "tail_weight" in csv(lab, run, "features")
    with pytest.raises(ZeroDivisionError):
        section(lab, run, "night")


@pytest.mark.parametrize("name", ANALYSES)
def test_each_form_links_to_its_method_if_the_manual_has_it(lab, night, name, monkeypatch, tmp_path):
    address = f"/manual/methods/{name}"
    assert f'href="{address}"' in lab.client.get(lab.url("run-new", name)).text
    monkeypatch.setattr("somnarium_web.site.manual.FOLDER", tmp_path)
    assert address not in lab.client.get(lab.url("run-new", name)).text


def test_choices_are_spelt_out_and_the_users_own_words_are_not(lab, night):
    assert ">Yule–Walker<" in lab.client.get(lab.url("run-new", "itakura")).text
    run = lab.start("superstatistics", reference_group="em_1", model_rows="subject_means")
    page = lab.client.get(run.get_absolute_url()).text
    assert "<dd>em_1</dd>" in page
    assert "<dd>subject means</dd>" in page


def test_a_section_that_could_not_be_shown_is_shown_once_the_file_is_mended(lab, night):
    lab.run()
    whole = (path := store.path_of(night.sha256)).read_bytes()
    path.chmod(0o600)
    path.write_bytes(bytes(len(whole)))
    try:
        run = lab.run()
        assert "cannot be shown" in section(lab, run, "epochs").text
    finally:
        path.write_bytes(whole)
    assert "cannot be shown" not in section(lab, run, "epochs").text


def test_a_table_of_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setitem(tables._STAMP, b"somnarium.format", b"2")
        data = tables.to_parquet(pd.DataFrame({"x": [1]}))
    with pytest.raises(InputError, match="Upgrade"):
        tables.from_parquet(data)


def test_a_long_table_is_kept_in_pieces_and_comes_back_whole(lab, night, monkeypatch):
    whole = lab.run().tables["fits"]
    monkeypatch.setattr(tables, "PIECE_BYTES", 300)
    run = lab.run(seed=1)
    assert run.output.tables.filter(name="fits").count() > 3
    pd.testing.assert_frame_equal(run.tables["fits"], whole)
    as_one_file = b"".join(tables.joined_parquet(run.output.parquets("fits")))
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(as_one_file)), whole)
    assert lab.client.get(reverse("run-table", args=[run.pk, "fits"])).getvalue().decode() == csv_text(whole)


def test_a_fault_of_the_surroundings_ends_a_part_only_once_it_has_lasted(lab, night, monkeypatch, settings):
    def away(*_):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(steps, "run_part", away)
    run = lab.run()
    assert list(run.parts.values_list("state", "attempts")) == [("waiting", 0)]
    settings.PATIENCE_S = 0
    run.parts.update(not_before=None)
    work_off_parts()
    assert "Input/output error. It was tried again for" in Run.objects.get(pk=run.pk).error

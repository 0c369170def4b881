import datetime as dt
import json
import zipfile

import openpyxl
import pytest

import somnarium
from tests.synthetic import noise, write_edf

NIGHT = ["W", "W", "N1", "N2", "N2", "R"]


@pytest.fixture
def read(tmp_path):
    def reader(text, encoding="utf-8", **options):
        (tmp_path / "scoring.dat").write_bytes(text.encode(encoding))
        return somnarium.read_scoring(tmp_path / "scoring.dat", **options)

    return reader


def rows(template, header=None, stages=NIGHT):
    """One line for each epoch of a night that crosses midnight."""
    lines = []
    for k, stage in enumerate(stages):
        at = dt.datetime(2020, 3, 14, 23, 59) + dt.timedelta(seconds=30 * k)
        fields = {
            "k": k,
            "n": k + 1,
            "s": 30 * k,
            "e": 30 * k + 30,
            "min": k / 2,
            "at": at,
            "to": at + dt.timedelta(seconds=30),
        }
        lines.append(template.format(stage=stage, **fields))
    return "\n".join([*filter(None, [header]), *lines]) + "\n"


LAYOUTS = {
    "one label a line": rows("{stage}"),
    "lower case with a title": rows("{stage}", "Night 4 of the study").lower(),
    "long names": "Wake\nawake\nStage 1\nSleep stage N2\nNREM2\nREM\n",
    "one line": "W,W,N1,N2,N2,R\n",
    "epochs from 1": rows("{n};{stage}", "Epoch;Stage"),
    "epochs from 0 without a header": rows("{k}\t{stage}"),
    "changes only, by epoch": "epoch,stage\n1,W\n3,N1\n4,N2\n6,R\n",
    "onset and duration": rows("{s},30,{stage}", "onset,duration,stage"),
    "onset and duration without a header": rows("{s} 30 {stage}"),
    "start and end": rows("{stage}|{s}|{e}", "label|start|end"),
    "decimal commas": rows("{s},0;30,0;{stage}", "Beginn;Dauer;Stadium"),
    "a row of units": rows("{s},30,{stage}", "onset,duration,stage\ns,s,-"),
    "first and last epoch": "Start epoch,End epoch,Stage\n1,2,W\n3,3,N1\n4,5,N2\n6,6,R\n",
    "counts of epochs": "Stage,Epochs\nW,2\nN1,1\nN2,2\nR,1\n",
    "a pandas series": rows("{k},{stage}", ",0"),
    "a short date and a dotted time": rows("{at:%d.%m.%y};{at:%H.%M.%S};{stage}"),
    "units beside a remark": rows("{s},30,{stage},ok", "onset,duration,stage,remark\n[s],[s],[],ok"),
    "minutes": rows("{min},{stage}", "Time (min),Stage"),
    "runs out of order": "onset,duration,stage\n90,60,N2\n0,60,W\n150,30,R\n60,30,N1\n",
    "durations in epochs": "stage,duration (epochs)\nW,2\nN1,1\nN2,2\nR,1\n",
    "title rows": rows("{n},{stage},", "Sleep lab export,,\nScored,2020,\n,,\nEpoch,Stage,Remark"),
    "clock": rows("{at:%H:%M:%S},{stage}", "Time,Stage"),
    "clock with AM and PM": rows("{at:%m/%d/%Y %I:%M:%S %p}\t{stage}"),
    "a separate date": rows("{at:%d.%m.%Y};{at:%H.%M.%S};{stage}", "Date;Time;Stage"),
    "HMC": rows(
        "{at:%d.%m.%y}, {at:%H.%M.%S}, {s}, 30, Sleep stage {stage}, ",
        (
            "Date, Time, Recording onset, Duration, Annotation, Linked channel\n14.03.20, 23.59.33, "
            "33.43, 0, Lights off, EEG F4-A1"
        ),
    ),
    "Luna": rows(
        "{stage}\t.\t.\t{s}\t{e}\t.", "# N1 | a comment\nclass\tinstance\tchannel\tstart\tstop\tmeta"
    ),
    "Luna by clock, without a header": rows("{stage} . . {at:%H:%M:%S} +30 ."),
    "Luna by epoch": rows("{stage}\t.\t.\te:{n}\t.\t."),
    "Visbrain": "*Duration_sec\t180.0\n*Datafile\tx.edf\nStage\tDuration\n"
    "Wake\t60.01\nN1\t89.99\nN2\t150\nREM\t180\n",
    "JSON names": json.dumps(NIGHT),
    "JSON objects": json.dumps([{"onset": 30 * k, "stage": stage} for k, stage in enumerate(NIGHT)]),
    "JSON under a key": json.dumps({"subject": "s1", "epoch_length": 30, "stages": NIGHT}),
    "Alice": "<PatientStudy "
    'xmlns="urn:example"><Acquisition><Sessions>'
    "<Session><Duration>180</Duration></Session></Sessions>"
    '</Acquisition><StagingData><MachineStaging><Stage Type="REM" '
    'Start="0"/></MachineStaging>'
    "<UserStaging><NeuroAdultAASMStaging>"
    '<Stage Type="Wake" Start="0"/><Stage Type="NonREM1" Start="60"/><Stage Type="NonREM2" Start="90"/>'
    '<Stage Type="REM" Start="150"/></NeuroAdultAASMStaging></UserStaging></StagingData></PatientStudy>',
    "Embla": rows(
        "<Event><Type>SLEEP-{stage}</Type><StartTime>{at:%Y-%m-%dT%H:%M:%S}.000000</StartTime>"
        "<StopTime>{to:%Y-%m-%dT%H:%M:%S}.000000</StopTime></Event>",
        "<EventExport><Events>",
        ["S0", "S0", "S1", "S2", "S2", "REM"],
    )
    + "</Events></EventExport>",
    "Wonambi": rows(
        "<epoch><epoch_start>{s}</epoch_start><epoch_end>{e}</epoch_end><stage>{stage}</stage></epoch>",
        '<annotations><rater name="a"><stages>',
    )
    + "</stages></rater></annotations>",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_night(read, layout):
    scoring = read(LAYOUTS[layout])
    assert (scoring.stages, scoring.epoch_s, scoring.onset_s) == (NIGHT, 30, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(read, encoding, line_end):
    assert (
        read(
            rows("{s};{stage}", "Début;Stade").replace("W", "Éveil").replace("\n", line_end), encoding
        ).stages
        == NIGHT
    )


def test_a_workbook_is_read_whatever_it_is_called(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [
        ["Night 4"],
        [],
        ["Time", "Stage"],
        *([dt.time(23, k // 2, k % 2 * 30), s] for k, s in enumerate(NIGHT)),
    ]:
        workbook.active.append(row)
    workbook.save(tmp_path / "scoring.txt")
    scoring = somnarium.read_scoring(tmp_path / "scoring.txt")
    assert (scoring.stages, scoring.start) == (NIGHT, dt.time(23))


def test_the_stages_inside_a_recording_are_read_with_its_events(tmp_path):
    annotations = [
        (30, 60, "Sleep stage W"),
        (90, 30, "Sleep stage 4"),
        (95, 4, "EEG arousal"),
        (120, 30, "Movement time"),
    ]
    scoring = somnarium.read_scoring(
        write_edf(tmp_path / "a.edf", {"C3": noise(150)}, annotations=annotations)
    )
    assert scoring.stages == ["UNSCORED", "W", "W", "N4", "MOVEMENT"]
    assert [(event.onset_s, event.kind) for event in scoring.events] == [(95, "arousal")]


def test_the_date_is_kept_only_where_it_is_beyond_doubt(read):
    assert read(rows("{at:%d/%m/%Y %H:%M:%S},{stage}")).start == dt.datetime(2020, 3, 14, 23, 59)
    assert read("03/04/2020 01:00:00,W\n03/04/2020 01:00:30,N1\n03/04/2020 01:01:00,N1\n").start == dt.time(1)


def test_a_clock_that_begins_at_zero_is_time_since_the_start(read):
    assert read("00:00:00,W\n00:00:30,N1\n00:01:00,N1\n").start is None


def test_holes_become_unscored_with_a_warning(read):
    scoring = read("onset,stage\n0,W\n30,W\n60,W\n150,N2\n180,N2\n")
    assert scoring.stages == ["W", "W", "W", "UNSCORED", "UNSCORED", "N2", "N2"]
    assert "no stage for 2 epochs" in scoring.warnings[0]


def test_a_late_start_keeps_its_place(read):
    scoring = read("onset,duration,stage\n72,30,W\n102,30,N1\n")
    assert (scoring.stages, scoring.onset_s) == (["UNSCORED", "UNSCORED", "W", "N1"], 12)


@pytest.mark.parametrize("epoch_s", [1, 4, 5, 20])
def test_the_epoch_length_follows_from_the_times(read, epoch_s):
    scoring = read("onset,stage\n" + "".join(f"{k * epoch_s},{stage}\n" for k, stage in enumerate(NIGHT)))
    assert (scoring.stages, scoring.epoch_s) == (NIGHT, epoch_s)


def test_the_epoch_length_can_be_given_or_stated_above_the_list(read):
    assert read(rows("{stage}"), epoch_s=20).epoch_s == 20
    assert read(rows("{stage}", "# Epoch length (s): 10")).epoch_s == 10
    assert read("Epoch length: 20\n0\n0\n1\n", codes="0=W,1=N1").epoch_s == 20


def test_an_artefact_is_an_event_over_a_stage_and_a_stage_in_a_hole(read):
    scoring = read(
        "onset,duration,event\n0,30,W\n30,30,N2\n35,3,Artefact\n60,30,Artefact\n90,30,N2\n95,9,Hypopnea\n"
    )
    assert scoring.stages == ["W", "N2", "UNSCORED", "N2"]
    assert [event.kind for event in scoring.events] == ["artefact", "artefact", "hypopnoea"]


@pytest.mark.parametrize("codes", ["0=W,1=R,2=N1,3=N2", {0: "W", 1: "REM", 2: "N1", 3: "N2"}])
@pytest.mark.parametrize(
    "text", ["0\n0\n2\n3\n3\n1\n", "0.0\n0.0\n2.0\n3.0\n3.0\n1.0\n", "[0, 0, 2, 3, 3, 1]"]
)
def test_bare_numbers_need_codes(read, text, codes):
    with pytest.raises(somnarium.InputError, match="bare numbers .* --codes=0=W,"):
        read(text)
    assert read(text, codes=codes).stages == NIGHT


def test_a_file_that_defines_its_codes_is_believed_and_says_so(read, tmp_path):
    (tmp_path / "scoring.json").write_text(json.dumps({"stage": {"Levels": {"5": "Wake", "1": "REM"}}}))
    scoring = read("onset\tduration\tstage\n0\t30\t5\n30\t30\t1\n")
    assert scoring.stages == ["W", "R"]
    assert "1=R,5=W" in scoring.warnings[0]


def test_two_stage_columns_are_not_guessed_between(read):
    text = "onset,ann,ben\n0,W,W\n30,N1,W\n60,N2,N1\n"
    with pytest.raises(somnarium.InputError, match="'ann' and 'ben'. Choose one with --stage-column"):
        read(text)
    assert read(text, stage_column="Ben").stages == read(text, stage_column=3).stages == ["W", "W", "N1"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0\n1\n8\n", {"codes": "0=W,1=N1"}, "No stage is known for 8"),
        ("W\nN1\n", {"codes": "0=deep"}, "expected CODE=STAGE"),
        ("W\n1\n4\n4\n", {}, "bare numbers"),
        ("W\nN1\nN22\nN2\n", {}, "No stage is known for 'N22'"),
        ("onset,duration,event\n0,30,N1\n30,30,Somn\n60,30,Somn\n90,30,N2\n120,30,N2\n", {}, "'Somn'"),
        ("onset,stage\n0,W\n30,N1\n30,N2\n60,N2\n", {}, "Line 4 gives a second stage"),
        ("onset,stage\n0,W\n30,N1\nsoon,N2\n90,N2\n120,N2\n150,R\n", {}, "Line 4 has 'soon'"),
        ("W\t60\nN1\t90\nN2\t150\nR\t180\n", {}, "where each stage begins or where it ends"),
        ("onset,stage\n0,W\n0.5,N1\n1,N2\n", {}, "Are the times in seconds"),
        ("onset,duration,stage\n0,900000,W\n", {}, "limit is 7 days"),
        ("12:59:00,W\n12:59:30,W\n01:00:00,N1\n", {}, "without AM or PM"),
        ("Time,Stage\n23:00,W\n23:00,W\n23:01,N1\n", {}, "no seconds"),
        ("W\n#REF!\nN1\nN1\n", {}, "No stage is known for '#REF!'"),
        ("epoch,stage\n#DIV/0!,W\n2,N1\n3,N1\n", {}, "Line 2 has '#DIV/0!'"),
        ("onset,duration,type\nsoon,5,W\n30,30,N1\n60,30,N2\n", {}, "Line 2 has 'soon'"),
        ("stage,duration\nW,\nN1,\nN2,\n", {}, "'duration' holds no times"),
        ("time 5\nW 5\nN1 3\nREM 4\n", {}, "explains the codes"),
        ("Epochs,Stage\n1-4,W\n5-6,N1\n7-12,N2\n", {}, "'Epochs' holds no times"),
        ("start_sample,stage\n0,W\n9000,N1\n12000,N2\n", {}, "'start_sample' holds no times"),
        ("Stage,Epochs\nW,2\nN1,4\nN2,9\n", {}, "number the epochs or count them"),
        ("Time,Event\n23:00:00,Wake\n23:10:00,N1\n23:15:00,N2\n23:30:00,Deep sleep\n", {}, "'Deep sleep'"),
        ("subject,epoch,stage\na,1,W\na,2,N1\nb,1,W\n", {}, "several recordings"),
        ("100,160,seizure\n400,430,seizure\n", {}, "durations or ends"),
        ("W\nN1\n", {"epoch_s": 60}, "expected 1 to 30 s"),
        ("onset,duration,eventType\n5,20,sz\n", {}, "no sleep stages, only events such as 'sz'"),
        ("Dear colleague,\nthe files follow.\n", {}, "No sleep stages or events"),
        ('<!DOCTYPE a [<!ENTITY x "y">]><CMPStudyConfig>&x;</CMPStudyConfig>', {}, "entities"),
        ("<CMPStudyConfig><SleepStages>", {}, "not well formed"),
        ("[" * 100_000, {}, "not well formed"),
        (" \n\n", {}, "empty"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_safely_is_refused_with_the_reason(read, text, options, message):
    with pytest.raises(somnarium.InputError, match=f"^scoring.dat: .*{message}"):
        read(text, **options)


def test_an_archive_bomb_and_an_oversized_scoring_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", b" " * (201 * 2**20))
    with pytest.raises(somnarium.InputError, match="unpacks to 201 MB"):
        somnarium.read_scoring(tmp_path / "a.xlsx")
    (tmp_path / "a.txt").write_bytes(b"W\n" * (26 * 2**20))
    with pytest.raises(somnarium.InputError, match="limit of 50 MB"):
        somnarium.read_scoring(tmp_path / "a.txt")


@pytest.mark.parametrize(
    "text",
    [
        (
            "version = tse_v1.0.0\n\n0.0000 10.0000 bckg 1.0000\n10.0000 35.5000 fnsz "
            "1.0000\n35.5000 99.0000 bckg 1.0000\n"
        ),
        (
            "# version = "
            "csv_v1.0.0\nchannel,start_time,stop_time,label,confidence\nFP1-F7,10,30,fnsz,1\nF7-T3,12,35.5,gnsz,1\n"
        ),
        "onset\tduration\teventType\n0\t10\tbckg\n10\t25.5\tsz_foc_a\n",
    ],
)
def test_each_seizure_layout_gives_the_seizure_once(tmp_path, text):
    (tmp_path / "events").write_text(text)
    assert [(e.onset_s, e.duration_s, e.kind) for e in somnarium.read_events(tmp_path / "events")] == [
        (10, 25.5, "seizure")
    ]


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        ("Lights off@@EEG F4-A1", "lights_off"),
        ("LightsOn", "lights_on"),
        ("Obstructive apnea", "apnoea"),
        ("A. Obstructive", "apnoea"),
        ("Micro-éveil", "arousal"),
        ("BAD_muscle", "artefact"),
        ("SpO2 artifact", "other"),
        ("Artefact@@SaO2", "other"),
        ("no seizure", "other"),
        ("seizure-free", "other"),
        ("Pre-seizure", "other"),
        ("artifact free", "other"),
    ],
)
def test_events_are_told_apart_by_kind(label, kind):
    assert somnarium.Event(0, 1, label).kind == kind


def test_a_short_date_is_not_taken_for_the_time(read):
    scoring = read(
        rows(
            "{at:%d.%m.%y}, {at:%H.%M.%S}, {s}, 30, {stage}",
            "Date, Time, Recording onset, Duration, Annotation",
        )
    )
    assert str(scoring.start).endswith("23:59:00")


def test_numbered_rows_with_a_duration_keep_their_place(read):
    assert read("Epoch,Stage,Duration\n3,W,30\n4,N1,30\n5,N2,30\n").stages == ["UNSCORED"] * 2 + [
        "W",
        "N1",
        "N2",
    ]


@pytest.mark.parametrize(
    "header", ["Epoch (20 s),Stage", "Epoch: 20 s\nEpoch,Stage", "Scored in 20-s epochs\nEpoch,Stage"]
)
def test_an_epoch_length_in_a_heading_is_used(read, header):
    assert read(rows("{n},{stage}", header)).epoch_s == 20


def test_remarks_beside_the_stages_are_events(read):
    scoring = read("epoch,stage,remark\n1,W,\n2,N1,artefact\n3,N2,\n", epoch_s=20)
    assert (scoring.stages, scoring.events) == (["W", "N1", "N2"], [somnarium.Event(20, 20, "artefact")])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("onset,offset,label\n100,160,seizure\n", [(100, 60, "seizure")]),
        (
            "Start,Duration,Event,Stage\n102,12,Obstructive apnea,N2\n400,15,Arousal,N2\n",
            [(102, 12, "apnoea"), (400, 15, "arousal")],
        ),
        ("100,60,seizure\n400,30,seizure\n", [(100, 60, "seizure"), (400, 30, "seizure")]),
        ("Seizure start,Seizure end,Type\n100,160,focal\n", [(100, 60, "seizure")]),
        ("Seizure start,Seizure end\n100,160\n", [(100, 60, "seizure")]),
        ("onset,label\n100,Seizure onset\n160,Seizure end\n", [(100, 60, "seizure")]),
        (
            "onset,duration,label\n12,3,Artefact\n100,5,Artefact\n",
            [(12, 3, "artefact"), (100, 5, "artefact")],
        ),
        ("Epoch,Event\n3,Artefact\n9,Artefact\n", [(60, 30, "artefact"), (240, 30, "artefact")]),
        (
            "Date,Time,Duration,Event\n04.03.24,23:10:00,60,seizure\n05.03.24,02:10:00,30,seizure\n",
            [(0, 60, "seizure"), (10800, 30, "seizure")],
        ),
    ],
)
def test_event_tables_as_labs_type_them(tmp_path, text, expected):
    (tmp_path / "events").write_text(text)
    assert [(e.onset_s, e.duration_s, e.kind) for e in somnarium.read_events(tmp_path / "events")] == expected


def test_an_event_table_can_cover_several_recordings(tmp_path):
    (tmp_path / "events").write_text("file,onset,duration,label\na1.edf,5,9,seizure\na2.edf,70,9,seizure\n")
    assert [event.recording for event in somnarium.read_events(tmp_path / "events")] == ["a1.edf", "a2.edf"]

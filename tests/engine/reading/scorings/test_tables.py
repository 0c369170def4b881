"""Tables that declare their layout or start, hold several scorers, or cross a change of the clocks."""

import datetime as dt

import pytest

import somnarium

BIDS = "onset\tduration\ttrial_type"


@pytest.fixture
def file(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "a").write_bytes(text.encode(encoding))
        return tmp_path / "a"

    return written


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{BIDS}\tvalue\n1\t0\t7\t1\n5\tn/a\tLights off\t2\n", [(1, 0, "7"), (5, 0, "Lights off")]),
        (f"{BIDS}\tnotes\n1\t9\tseizure\tartefact in it\n", [(1, 9, "seizure")]),
        (f"{BIDS}\tvalue\n1\t9\tComment\tseizure\n", [(1, 9, "Comment: seizure")]),
        (f"{BIDS}\tstage\n1\t2\tspindle\tN2\n50\t1\tspindle\tN3\n", [(1, 2, "spindle"), (50, 1, "spindle")]),
        (f"{BIDS}\n1\t0.5\tREM\n9\t0.4\tREM\n", [(1, 0.5, "REM"), (9, 0.4, "REM")]),
        (f"{BIDS}\n", []),
        ("Start,Duration,Stage\n5,1.2,N2\n40,1.2,N3\n", [(t, 1.2, "Unlabelled event") for t in (5, 40)]),
        ("start\tevent\n1\t3\n2\t4\n5\tLights off\n", [(1, 0, "3"), (2, 0, "4"), (5, 0, "Lights off")]),
        ("onset,duration,label,notes\n1,9,seizure,artefact in it\n", [(1, 9, "seizure")]),
        ("onset,duration\n1,2\n9,1\n", [(1, 2, "Unlabelled event"), (9, 1, "Unlabelled event")]),
        (
            "11.5 0.7\n20 1.1\n33 0.5\n",
            [(t, d, "Unlabelled event") for t, d in [(11.5, 0.7), (20, 1.1), (33, 0.5)]],
        ),
        (
            "[vis2_Spindles/C3-A1]\n 28.5\t1.0000\n 90\t1.0000\n",
            [(t, 1, "vis2_Spindles") for t in (28.5, 90)],
        ),
        ("Time,Event\nd1 10:00:00,a b\nd3 10:00:10,c d\n", [(0, 0, "a b"), (172_810, 0, "c d")]),
    ],
)
def test_an_event_table_gives_each_row_under_its_label(file, text, expected):
    assert [(e.onset_s, e.duration_s, e.label) for e in somnarium.read_events(file(text))] == expected


@pytest.mark.parametrize(
    ("columns", "row"),
    [
        ("", "Sleep stage {}"),
        ("\tsleep_stage", "Sleep stage {0}\t{0}"),
        ("\tsleep_stage", "sleep_stage\t{}"),
        ("\tvalue", "sleep stage\t{}"),
        ("\tstage", "n/a\t{}"),
        ("\tvalue\tstage", "scored\t1\t{}"),
    ],
)
def test_a_bids_table_gives_its_stages_from_any_column_and_keeps_its_events(file, columns, row):
    epochs = [f"{30 * k}\t30\t{row.format(stage)}" for k, stage in enumerate(["W", "N1", "N2", "R"])]
    arousal = "\t".join(["65", "3", "Arousal", *(["n/a"] * columns.count("\t"))])
    scoring = somnarium.read_scoring(file("\n".join([BIDS + columns, *epochs, arousal])))
    assert (scoring.stages, scoring.events) == (["W", "N1", "N2", "R"], [somnarium.Event(65, 3, "Arousal")])


@pytest.mark.parametrize("label", ["slow wave", "Artefact", "REM", "SWS"])
def test_a_brief_mark_among_stages_is_an_event(file, label):
    scoring = somnarium.read_scoring(
        file(f"start,duration,event\n0,60,W\n60,90,N2\n70,1.5,{label}\n150,30,R\n")
    )
    assert (scoring.stages, scoring.epoch_s) == (["W", "W", "N2", "N2", "N2", "R"], 30)
    assert scoring.events == [somnarium.Event(70, 1.5, label)]


def test_what_is_stated_above_the_rows_is_used(file):
    scoring = somnarium.read_scoring(
        file("Start time: 23:59:00\nEpoch = 20 s\nLights off: 00:00:00\nW\nW\nN1\nN2\n")
    )
    assert (scoring.start, scoring.epoch_s) == (dt.time(23, 59), 20)
    assert [(event.onset_s, event.kind) for event in scoring.events] == [(60, "lights_off")]


def test_json_below_a_comment_keeps_its_epoch_length(file):
    assert (
        somnarium.read_scoring(file('// night 1\n{"values": [\n"W",\n"N1"\n],\n"freq": "20s"}')).epoch_s == 20
    )


def test_unnamed_times_that_leave_a_hole_are_not_guessed_at(file):
    with pytest.raises(somnarium.InputError, match="could be onsets, ends or durations"):
        somnarium.read_scoring(file("N1,120,60\nN2,240,90\nW,0,120\n"))


def test_scorers_in_rows_are_a_choice_unless_they_took_turns(file):
    twice = "epoch,stage,rater\n1,W,ann\n1,N1,ben\n2,N1,ann\n2,N2,ben\n"
    with pytest.raises(somnarium.InputError, match="'rater' holds several scorers: 'ann' and 'ben'"):
        somnarium.read_scoring(file(twice))
    assert somnarium.read_scoring(file(twice), stage_column="ben").stages == ["N1", "N2"]
    in_turns = "epoch,stage,rater\n1,W,ann\n2,N1,ann\n3,N2,ben\n4,R,ben\n"
    assert somnarium.read_scoring(file(in_turns)).stages == ["W", "N1", "N2", "R"]


@pytest.mark.parametrize(
    ("more_rows", "scorer"),
    [("5,0,Lights off,auto\n", None), ("5,0,Lights off,\n0,60,W,ben\n60,30,R,ben\n", "ann")],
)
def test_a_scorer_keeps_the_events_that_no_rival_gave(file, more_rows, scorer):
    path = file(f"onset,duration,event,scorer\n0,30,W,ann\n30,30,N1,ann\n60,30,N2,ann\n{more_rows}")
    scoring = somnarium.read_scoring(path, stage_column=scorer)
    assert (scoring.stages, scoring.events) == (["W", "N1", "N2"], [somnarium.Event(5, 0, "Lights off")])


def test_two_experts_events_are_not_added_up_unasked(file):
    path = file(f"{BIDS}\texpert\n5\t3\tarousal\tx\n6\t3\tarousal\ty\n90\t3\tarousal\tx\n")
    with pytest.raises(somnarium.InputError, match="several scorers"):
        somnarium.read_events(path)
    assert [len(somnarium.read_events(path, stage_column=name)) for name in ("x", "y", "all together")] == [
        2,
        1,
        3,
    ]


def night(template, jump_h, day=28, month=3):
    """Eight epochs, of which the fifth begins at two."""

    def clock(k):
        return dt.datetime(2021, month, day, 1, 58) + dt.timedelta(
            seconds=30 * k, hours=jump_h if k >= 4 else 0
        )

    return "\n".join(
        template.format(n=k + 1, at=clock(k), to=clock(k + 1), stage="WR"[k // 4]) for k in range(8)
    )


@pytest.mark.parametrize("jump_h", [1, -1])
@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("epoch,time,stage", "{n},{at:%H:%M:%S},{stage}"),
        ("time,stage", "{at:%H:%M:%S},{stage}"),
        ("time,duration,stage", "{at},30,{stage}"),
        ("start,end,stage", "{at:%H:%M:%S},{to:%H:%M:%S},{stage}"),
    ],
)
def test_a_change_of_the_clocks_neither_adds_nor_takes_an_hour(file, header, template, jump_h):
    scoring = somnarium.read_scoring(file(f"{header}\n{night(template, jump_h)}"))
    assert (scoring.stages, str(scoring.start)[-8:]) == (list("WWWWRRRR"), "01:58:00")
    assert "summer time" in scoring.warnings[0]


def test_an_hour_that_is_missing_in_june_stays_a_hole(file):
    assert somnarium.read_scoring(file(night("{at},{stage}", 1, month=6))).stages.count("UNSCORED") == 120


@pytest.mark.parametrize("text", ["W\nN1\nLight\nN2\n", "0\n1\n2\n2\n77\n", "Wake\nNREM\nREM\n"])
def test_no_advice_calls_a_stage_unscored(file, text):
    with pytest.raises(somnarium.InputError) as refusal:
        somnarium.read_scoring(file(text))
    assert "UNSCORED" not in str(refusal.value)


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Пациент проснулся и сел", "cp1251"),
        ("患者が目を覚ましました", "cp932"),
        ("환자가 잠에서 깨어났습니다", "cp949"),
        ("患者醒来以后坐起来了", "gbk"),
        ("Иван Петров", "cp1251"),
        ("Réveil après la crème", "cp1252"),
    ],
)
def test_a_code_page_is_detected_and_called_a_guess(file, label, encoding):
    scoring = somnarium.read_scoring(file(f"{BIDS}\n0\t30\tW\n30\t30\tN1\n5\t1\t{label}\n", encoding))
    assert (scoring.events[0].label, "guessed" in scoring.warnings[0]) == (label, True)

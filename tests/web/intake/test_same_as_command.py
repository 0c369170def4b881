"""A folder gives an analysis the same nights on the command line as it does through the site."""

from dataclasses import replace

from somnarium.scripting.folder import nights_in_folder
from somnarium.scripting.objects import ScoringOptions
from somnarium_web.intake.folder_import import FolderImport
from tests.shared import data
from tests.synthetic import noise, write_brainvision, write_edf


def seen(source):
    facts = source.model_dump(exclude={"path", "sha256", "scorings"})
    return facts, [replace(scoring, warnings=set(scoring.warnings)) for scoring in source.scorings]


def assert_same_nights(study, owner, folder):
    FolderImport(study, folder).carry_out(owner)
    entries = nights_in_folder(folder, "signals or scoring", ScoringOptions()).entries
    on_the_site = {recording.name: seen(recording.source()) for recording in study.recordings.all()}
    assert {entry.name: seen(entry.source(folder)[0]) for entry in entries} == on_the_site
    return on_the_site


def test_scorers_event_lists_and_a_sheet_of_nights(study, owner, tmp_path):
    inside = [(5, 4, "Arousal"), (40, 2, "Artefact"), (50, 12, "Hypopnea")]
    write_edf(tmp_path / "P1_drug.edf", {"C3": noise(90)}, annotations=inside)
    write_brainvision(tmp_path / "P1_placebo.vhdr", {"C3": noise(90, seed=1)})
    files = {
        "P1_drug_scorer1.txt": "W\nN2\nN2\n",
        "P1_drug_scorer2.txt": "W\nN1\nN2\n",
        "P1_drug_events.tsv": "onset\tduration\ttrial_type\n7\t3\tArousal\n70\t1\tArtefact\n",
        "P2_drug.txt": "W\nN3\nR\n",
        "sheet.csv": "subject,group,age,condition,dose\nP1,patient,40,drug,5\n"
        "P1,patient,40,placebo,0\nP2,control,,drug,3\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    facts, scorings = assert_same_nights(study, owner, tmp_path)["P1_drug"]
    assert (len(scorings), facts["columns"]) == (2, {"dose": "5"})
    assert sorted(event["onset_s"] for event in facts["events"]) == [7, 40, 50, 70]


def test_the_real_seizure_recordings(study, owner):
    assert len(assert_same_nights(study, owner, data("seizure"))) >= 9

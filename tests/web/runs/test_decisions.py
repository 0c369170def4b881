from somnarium import Event
from somnarium.framework.analysis import Candidate
from somnarium.methods.seizures.marks import ACCEPTED
from somnarium_web.runs.models import Run


def test_accepting_a_candidate_again_keeps_the_ends_that_were_given_to_it(lab, night, monkeypatch):
    run = lab.run("sleep-summary")
    candidate = Candidate(recording=night.name, event=Event(10, 20, ACCEPTED), peak_s=15, text="")
    monkeypatch.setattr(Run, "candidates", lambda _: [candidate])
    lab.post("run-decide", run.pk, 1, decision="accept")
    lab.send_json("viewer-change", night, key=f"mark-{night.marks.get().pk}", onset_s=8, duration_s=40)
    lab.post("run-decide", run.pk, 1, decision="accept")
    assert [(own.onset_s, own.duration_s) for own in night.current_marks()] == [(8, 40)]
    lab.post("run-decide", run.pk, 1, decision="reject")
    assert (night.current_marks(), len(night.rejected_candidates())) == ([], 1)

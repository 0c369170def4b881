from somnarium_web.archive.models.activity import Action, Activity, log
from somnarium_web.archive.models.annotations import EventList, Scoring
from somnarium_web.archive.models.assignments import Assignment
from somnarium_web.archive.models.marks import EventChoice, Mark
from somnarium_web.archive.models.recordings import Recording
from somnarium_web.archive.models.site import ReleasedFile, Site
from somnarium_web.archive.models.studies import READER, Deletable, InStudy, Membership, Role, Study, Subject
from somnarium_web.archive.models.surveys import StoredSurvey
from somnarium_web.archive.models.uploads import Upload

__all__ = [
    "READER",
    "Action",
    "Activity",
    "Assignment",
    "Deletable",
    "EventChoice",
    "EventList",
    "InStudy",
    "Mark",
    "Membership",
    "Recording",
    "ReleasedFile",
    "Role",
    "Scoring",
    "Site",
    "StoredSurvey",
    "Study",
    "Subject",
    "Upload",
    "log",
]

from somnarium_web.archive.models.activity import Action, Activity, log
from somnarium_web.archive.models.annotations import EventList, Mark, Scoring
from somnarium_web.archive.models.recordings import Recording
from somnarium_web.archive.models.site import ReleasedFile, Site
from somnarium_web.archive.models.studies import READER, Deletable, InStudy, Membership, Role, Study, Subject
from somnarium_web.archive.models.surveys import StoredSurvey
from somnarium_web.archive.models.uploads import Upload

__all__ = [
    "READER",
    "Action",
    "Activity",
    "Deletable",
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

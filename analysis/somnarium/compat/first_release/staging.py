"""How the results of staging differ in release 0.1.0."""

from somnarium.compat.first_release.presenter import Presenter


class Staging(Presenter):
    """The release staged each night from one EEG channel."""

    missing_columns = {"recordings": {"more_eeg": ""}}

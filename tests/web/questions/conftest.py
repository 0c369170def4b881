import pytest

from somnarium.simulated.trial import write_trial
from tests.web.lab import work_off_parts

# Four controls and four patients, each at baseline and under treatment.
SUBJECTS = ["T01", "T02", "T03", "T04", "T13", "T14", "T15", "T16"]


@pytest.fixture(scope="session")
def trial_files(tmp_path_factory):
    write_trial(folder := tmp_path_factory.mktemp("trial"))
    return {path.name: path.read_text() for path in sorted(folder.iterdir())}


@pytest.fixture
def add_subjects(lab, trial_files, automatic_runs):
    def add(*codes):
        lab.add({name: text for name, text in trial_files.items() if name[:3] in (*codes, "nig")})
        work_off_parts()

    return add


@pytest.fixture
def trial(lab, add_subjects):
    add_subjects(*SUBJECTS)
    return lab

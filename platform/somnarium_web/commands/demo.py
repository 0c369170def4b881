"""The simulated studies of `serve --demo`. Their files come in as any upload does."""

import datetime as dt
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from somnarium.analyses import ANALYSES
from somnarium.questions.question import Question
from somnarium.simulated.cap import write_cap_study
from somnarium.simulated.epilepsy import write_epilepsy_study
from somnarium.simulated.files import write_night
from somnarium.simulated.night import Sleeper, simulate_night
from somnarium.simulated.trial import write_trial
from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.startup import set_up_django

GROUPS = {"control": Sleeper(), "patient": Sleeper(wakefulness=2.0, spindles=0.5, slow_waves=0.7)}
# With fewer, no permutation test of the groups could reach significance.
SUBJECTS_IN_A_GROUP, EPOCHS = 5, 130


def write_sleep_study(folder: Path) -> None:
    sheet = ["code,group,age,sex"]
    for number, group in enumerate([group for group in GROUPS for _ in range(SUBJECTS_IN_A_GROUP)], 1):
        code = f"sim{number:02}"
        night = simulate_night(EPOCHS, sleeper=GROUPS[group], seed=number)
        write_night(folder, f"{code}_simulated", night, dt.datetime(2020, 1, number, 23, 5 * number))
        sheet.append(f"{code},{group},{24 + number * 11 % 37},{'FM'[number % 2]}")
    (folder / "subjects.csv").write_text("\n".join(sheet), encoding="utf-8")


# By the `field` of the analyses that are run on it: the name, the description, and what writes the files.
STUDIES: dict[str, tuple[str, str, Callable[[Path], object]]] = {
    "sleep": (
        "Demo: simulated insomnia study",
        "Ten simulated nights of 65 minutes, with six EEG and two EOG channels. No person was recorded. "
        "The simulated patients wake more, and have fewer spindles and smaller slow waves than the "
        "simulated controls.",
        write_sleep_study,
    ),
    "trial": (
        "Demo: simulated trial",
        "Simulated hypnograms of 12 controls and 12 patients, at baseline and under a treatment that lessens "
        "only the patients' wake. A memory score rises with N3. No person was recorded.",
        write_trial,
    ),
    "epilepsy": (
        "Demo: simulated epilepsy study",
        "Six simulated patients with one seizure each, and three of them with muscle activity before it. "
        "No person was recorded.",
        write_epilepsy_study,
    ),
    "scalp": (
        "Demo: simulated naps for scalp maps",
        "Twelve simulated naps of 5 minutes, with 19 EEG channels. No person was recorded. The simulated "
        "patients' spindles are smaller around C3.",
        write_cap_study,
    ),
}
_OF_THE_TRIAL = {
    "Does the treatment help the patients more?": Question(
        effect="group*condition",
        measures=["total_sleep_min", "sleep_efficiency_percent", "sleep_latency_min", "wake_after_onset_min"],
        primary=["sleep_efficiency_percent"],
    ),
    "Does memory go with deep sleep?": Question(
        effect="memory score", covariates=["age"], measures=["n2_percent", "n3_percent", "rem_percent"]
    ),
}
_OF_THE_SCALP = {
    "Where is the patients' sigma power lower?": Question(effect="group", measures=["absolute_sigma"])
}
QUESTIONS = {"trial": _OF_THE_TRIAL, "scalp": _OF_THE_SCALP}


def make_demo(field: str) -> None:
    """Does whatever is still missing, so a second start adds nothing and an interrupted one is completed."""
    # Models can be imported only once Django is set up.
    from somnarium_web.accounts.models import User
    from somnarium_web.archive.members import save_with_owner
    from somnarium_web.archive.models import Recording, Study
    from somnarium_web.intake.folder_import import FolderImport
    from somnarium_web.questions.models import SavedQuestion
    from somnarium_web.runs import lifecycle
    from somnarium_web.runs.models import Run
    from somnarium_web.runs.scope import eligible

    name, description, write_files = STUDIES[field]
    owner = User.objects.filter(is_superuser=True, is_active=True).earliest("pk")
    # What somebody has put into the bin is not made again.
    if not (study := Study._base_manager.filter(simulated=True, name=name).first()):
        study = Study(name=name, description=description, simulated=True)
        save_with_owner(study, owner)
    if study.deleted_at:
        return
    if not Recording._base_manager.filter(study=study).exists():
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder))
            FolderImport(study, Path(folder)).carry_out(owner)
    for analysis in (analysis for analysis in ANALYSES.values() if analysis.field == field):
        if not Run._base_manager.filter(study=study, analysis_name=analysis.name).exists():
            parameters = analysis.parameters(**analysis.proposed)
            run = lifecycle.start(study, owner, analysis, parameters, eligible(study, analysis))
            # One at a time, so that the first result comes as soon as it can.
            while study.runs.filter(pk=run.pk, state="running").exists():
                time.sleep(1)
    if field in QUESTIONS and not SavedQuestion._base_manager.filter(study=study).exists():
        for title, question in QUESTIONS[field].items():  # They are answered once the summary has run.
            study.questions.create(
                title=title, stored_question=question.model_dump_json(), added_by=owner, is_due=True
            )


if __name__ == "__main__":
    set_up_django(DataFolder.chosen())
    for each in STUDIES:
        make_demo(each)

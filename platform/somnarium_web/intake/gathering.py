"""Once a sender's files have all been examined, have those that belong together made into recordings."""

from collections.abc import Collection
from pathlib import PurePosixPath

from django.db import transaction

from somnarium.reading.folders.findings import SPENT
from somnarium.reading.folders.gathering import passed_over, ready_bundles
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Study, Upload
from somnarium_web.work.jobs import UNFINISHED, State


@transaction.atomic
def gather(study: Study, user: User, join: Collection[str] = ()) -> bool:
    """Whether there is now something to wait for.

    `join` names the split nights that the sender wants joined.
    """
    own = study.uploads.filter(user=user).defer("overview")
    if own.filter(state__in=UNFINISHED).exists():
        return True
    study.lock()
    uploads = list(own.order_by("pk"))
    unwanted = passed_over([upload.name for upload in uploads])
    for upload in (upload for upload in uploads if upload.name in unwanted):
        if upload.state != State.DONE or upload.findings != SPENT:
            upload.path.unlink(missing_ok=True)
            _spend(upload)
    examined = {
        upload.name: upload for upload in uploads if upload.state == State.DONE and upload.findings != SPENT
    }
    # A companion that is still on its way may be one that its format can do without.
    arriving = [upload.name for upload in uploads if upload.state == State.RECEIVING]
    n_begun = 0
    for bundle in ready_bundles({name: upload.findings for name, upload in examined.items()}, join):
        if any(name.startswith(f"{PurePosixPath(bundle.name).with_suffix('')}.") for name in arriving):
            continue
        members = {kept: examined[name] for kept, name in bundle.members.items()}
        identity = sorted({kind for upload in members.values() for kind in upload.findings.identity})
        numbered = bundle.model_copy(
            update={"members": {kept: str(upload.pk) for kept, upload in members.items()}}
        )
        lead = next(iter(members.values()))
        lead.product(
            bundle.name, bundle=numbered.model_dump() | {"order": list(members), "identity": identity}
        )
        for upload in members.values():
            _spend(upload)
        n_begun += 1
    return n_begun > 0


def _spend(upload: Upload) -> None:
    upload.state, upload.error, upload.findings = State.DONE, "", SPENT
    Upload.objects.filter(pk=upload.pk).update(
        state=State.DONE, error="", stored_findings=SPENT.model_dump(mode="json")
    )

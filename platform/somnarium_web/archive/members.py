"""Give people their roles in a study."""

from django.db import transaction

from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Membership, Role, Study, log
from somnarium_web.archive.models.activity import change_text


@transaction.atomic
def save_with_owner(study: Study, owner: User) -> None:
    study.save()
    Membership.objects.create(study=study, user=owner, role=Role.OWNER, may_download=True)
    log(owner, Action.CREATED, study)


def set_role(study: Study, user: User, role: int | None, by: User, *, may_download: bool) -> None:
    own = study.memberships.filter(user=user)
    before = own.first()
    own.delete()
    after = role and Membership.objects.create(study=study, user=user, role=role, may_download=may_download)
    if str(before) != str(after):
        log(by, Action.SHARED, study, change_text("member", before, after))

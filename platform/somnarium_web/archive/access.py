"""The one rule of who may see and change what, for the pages and the API alike."""

from typing import TypeVar

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from somnarium_web.accounts.models import User
from somnarium_web.archive.models import READER, Assignment, Deletable, InStudy, Membership, Role, Study

M = TypeVar("M", bound=InStudy)


def user_of(request: HttpRequest) -> User:
    assert isinstance(request.user, User), "Neither the pages nor the API let anybody else through."
    return request.user


def administrator(request: HttpRequest) -> User:
    if not (user := user_of(request)).is_superuser:
        raise PermissionDenied("This is for the site's administrators.")
    return user


def permitted(
    request: HttpRequest,
    model: type[M],
    role: int = READER,
    *,
    in_bin: bool = False,
    also_blind: bool = False,
) -> QuerySet[M]:
    """Administrators are no exception: a study is private to its members, unless it is open to the lab.

    Whoever has nights to score blind sees nothing of that study. Only the scorer's pages give `also_blind`.
    """
    own = Q(pk__in=Membership.objects.filter(user=user_of(request), role__gte=role).values("study"))
    known = Study._base_manager if in_bin and model is Study else Study.objects
    studies = known.filter(own | Q(open_to_lab=True) if role == READER else own).values("pk")
    if not also_blind:
        studies = studies.exclude(
            pk__in=Assignment.objects.unfinished().filter(scorer=user_of(request)).values("recording__study")
        )
    conditions: dict[str, object] = {f"{holder}__deleted_at": None for holder in model.holders}
    if issubclass(model, Deletable):
        conditions["deleted_at__isnull"] = not in_bin
    rows = model._base_manager if in_bin else model._default_manager
    return rows.filter(**{f"{model.study_path}__in": studies}, **conditions)


def get_permitted(
    request: HttpRequest, model: type[M], pk: int, role: int = READER, *, in_bin: bool = False
) -> M:
    """404 for a stranger to the study, who learns nothing. 403 for a reader whose role is too low."""
    if not (thing := permitted(request, model, in_bin=in_bin).filter(pk=pk).first()):
        get_object_or_404(permitted(request, model, in_bin=in_bin, also_blind=True), pk=pk)
        raise PermissionDenied(
            "You have nights of this study to score blind. The rest of it opens again once you have finished "
            "them. They are listed on your first page."
        )
    require(request, thing.home, role)
    return thing


def require(request: HttpRequest, study: Study, role: int) -> None:
    if role > READER and standing(request, study).role < role:
        raise PermissionDenied(f"This needs the role of {Role(role).label.lower()} in the study.")


def get_locked(request: HttpRequest, model: type[M], pk: int, role: int = Role.ANALYST) -> M:
    """Inside a transaction: the thing as it is once nobody else is changing its study."""
    get_permitted(request, model, pk, role).home.lock()
    return get_permitted(request, model, pk, role)


def get_downloadable(request: HttpRequest, model: type[M], pk: int) -> M:
    """For files as they were uploaded. No role includes this, since a scoring's file may be the recording."""
    thing = get_permitted(request, model, pk)
    if not standing(request, thing.home).may_download:
        raise PermissionDenied("Downloading recordings is a permission of its own, which an owner can give.")
    return thing


def standing(request: HttpRequest, study: Study) -> Membership:
    """The user's membership, or an unsaved one below every role."""
    user = user_of(request)
    return study.memberships.filter(user=user).first() or Membership(study=study, user=user, role=READER)


def abilities(request: HttpRequest, study: Study) -> dict[str, object]:
    """What every page of a study needs, to offer only what will be allowed."""
    own = standing(request, study)
    return {
        "study": study,
        "is_member": own.role >= Role.VIEWER,
        "may_change": own.role >= Role.ANALYST,
        "owns": own.role >= Role.OWNER,
        "may_download": own.may_download,
    }

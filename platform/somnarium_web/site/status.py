"""The page of workers, queue, disk and bad files. It names nothing that its reader may not see."""

import shutil
from itertools import islice

from django.conf import settings
from django.db import connection
from django.db.models import Count, Min, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from somnarium.analyses import unusable_plugins
from somnarium.framework.running.steps import software_version
from somnarium_web.archive.access import permitted
from somnarium_web.archive.files import bad_files
from somnarium_web.archive.models import Recording, Site, Upload
from somnarium_web.runs.models import Part
from somnarium_web.services import room
from somnarium_web.storage.models import FileCheck
from somnarium_web.work import queue
from somnarium_web.work.delays import trouble_of
from somnarium_web.work.jobs import UNFINISHED, State

_LITTLE_ROOM_BYTES, _MOST_FILES = 5 * 2**30, 100


def status(request: HttpRequest) -> HttpResponse:
    waiting = Q(state=State.WAITING)
    counts = {
        "waiting": Count("pk", filter=waiting),
        "running": Count("pk", filter=~waiting),
        "oldest": Min("created_at", filter=waiting),
    }
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        (database_bytes,) = cursor.fetchone()
    processes, disk = queue.processes(), shutil.disk_usage(settings.DATA_FOLDER.root)
    context = {
        "broker": processes is not None,
        "processes": processes,
        "missing": [job for job in queue.JOBS if all(own["job"] != job for own in processes or [])],
        "version": software_version(),
        "unusable_plugins": unusable_plugins().items(),
        "queues": {
            name: model._default_manager.filter(state__in=UNFINISHED).aggregate(**counts)
            for name, model in (("Parts of runs", Part), ("Uploads to examine", Upload))
        },
        "disk": disk,
        "little_room": disk.free < _LITTLE_ROOM_BYTES,
        "lacks_addresses": settings.PROXIES and "X-Forwarded-For" not in request.headers,
        "shortage": room.shortage(),
        "trouble": trouble_of(Part.objects.all()) or trouble_of(Upload.objects.all()),
        "bad_files": [
            (row, check, permitted(request, type(row)).filter(pk=row.pk).exists())
            for row, check in islice(bad_files(), _MOST_FILES)
        ],
        "checks": FileCheck.objects.aggregate(n=Count("pk"), oldest=Min("checked_at")),
        "bucket": settings.S3_BUCKET,
        "database_bytes": database_bytes,
        "n_files": Recording._base_manager.exclude(sha256="").values("sha256").distinct().count(),
        "site": Site.objects.first(),
    }
    return render(request, "status.html", context)

"""One step of a run, as a job for a worker."""

import json

from django.db import models

from somnarium.framework import analysis as framework
from somnarium_web.runs.models.outputs import Output
from somnarium_web.runs.models.runs import Run, RunInput, Step
from somnarium_web.work.jobs import UNFINISHED, Job


class Part(Job):
    run = models.ForeignKey(Run, models.CASCADE, related_name="parts")
    step = models.CharField(max_length=10, choices=Step)
    input = models.ForeignKey(RunInput, models.CASCADE, null=True, related_name="+")
    label = models.TextField(blank=True)
    spec = models.TextField(default="{}")
    key = models.CharField(max_length=64, blank=True)
    output = models.ForeignKey(Output, models.RESTRICT, null=True, related_name="+")

    class Meta:
        indexes = [
            models.Index(
                fields=["state", "run"], condition=models.Q(state__in=UNFINISHED), name="unfinished_parts"
            ),
            models.Index(fields=["run", "started_at"]),
        ]

    def __str__(self) -> str:
        return f"{self.step} {self.label}".strip()

    @property
    def planned(self) -> framework.Part:
        return framework.Part(self.input.name if self.input else None, self.label, json.loads(self.spec))

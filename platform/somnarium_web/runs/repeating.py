"""What repeats a run without the site: a command line, and the manifest that it reads."""

import shlex

from somnarium.framework.inputs.manifest import Manifest
from somnarium_web.archive.downloads import safe_name
from somnarium_web.archive.models.recordings import file_name_for
from somnarium_web.runs.models import Run


def command_line(run: Run) -> str:
    words = ["somnarium", "analyze", run.analysis_name]
    if run.n_recordings:
        words += ["--manifest", f"run-{run.pk}-manifest.json"]
    defaults = run.declared_parameters().model_dump(mode="json")
    for name, value in run.stored_parameters.items():
        if name in defaults and value == defaults[name]:
            continue
        text = ",".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
        text = run.applied_model.file_name if name == "model" and run.applied_model else text
        words += ["--set", f"{name}={text}"]
    return shlex.join([*words, "--out", f"run-{run.pk}"])


def manifest_json(run: Run) -> str:
    """It names each file as its download is named."""
    rows = run.inputs.values_list("name", "recording__name", "recording__file_name")
    files = {name: safe_name(file_name_for(now, uploaded_as)) for name, now, uploaded_as in rows}
    named = [(source, files[name] if source.sha256 else None) for name, source in run.sources.items()]
    return Manifest.of(named).model_dump_json(exclude_none=True)

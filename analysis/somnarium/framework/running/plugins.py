"""The analyses that other packages announce through an entry point. Nothing here runs their code."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

GROUP = "somnarium.analyses"


@dataclass(frozen=True)
class Plugin:
    """`package` is the distribution's name and version. `digest` changes with any file of its code."""

    entry_point: metadata.EntryPoint
    package: str
    digest: str

    @property
    def name(self) -> str:
        return self.entry_point.name


@cache
def installed_plugins() -> tuple[Plugin, ...]:
    """As they were when first asked for, like the code that a process has loaded."""
    plugins = []
    for point in metadata.entry_points(group=GROUP):
        package = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
        plugins.append(Plugin(point, package, _digest(point.value, package)))
    return tuple(sorted(plugins, key=lambda plugin: (plugin.name, plugin.package)))


def _digest(target: str, package: str) -> str:
    """Of the whole top-level package, with its data: an editable install changes and keeps its version."""
    digest = hashlib.sha256(f"{target}\0{package}".encode())
    for name, path in _files_of(target.partition(":")[0].partition(".")[0].strip()):
        digest.update(f"\0{name}\0".encode(errors="replace"))
        try:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError:  # Then the plug-in cannot read it either.
            continue
    return digest.hexdigest()


def _files_of(top_level: str) -> list[tuple[str, Path]]:
    try:
        spec = find_spec(top_level)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations is None:
        return [(top_level, Path(spec.origin))] if spec.origin else []
    return sorted(
        (path.relative_to(folder).as_posix(), path)
        for folder in map(Path, spec.submodule_search_locations)
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part == "__pycache__" or part.startswith(".") for part in path.relative_to(folder).parts)
    )

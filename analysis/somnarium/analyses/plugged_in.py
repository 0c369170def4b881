"""Load a lab's own analysis, and keep its faults its own."""

import inspect
import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis
from somnarium.framework.parameters import EpochParameters, Parameters
from somnarium.framework.running.plugins import Plugin
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.measuring.measure_set import MeasureSet
from somnarium.measuring.parameters import ComparisonParameters

_NEEDS = ("signals", "signals or scoring", "scoring", "nothing")
_STEPS = ("prepare", "plan", "compute", "combine", "present", "sections", "propose", "candidates")
_MEASURING_STEPS = ("measure", "measure_recording", "measure_scoring", "combine_recordings")
# What a slip in code raises. A fault of the disk or the database passes, so that the site tries again.
_SLIPS = (
    ArithmeticError, AssertionError, AttributeError, ImportError, LookupError, NameError, RuntimeError,
    SystemExit, TypeError, ValueError,
)  # fmt: skip
_logger = logging.getLogger(__name__)


def load(plugin: Plugin) -> Analysis[Any]:
    """Whatever is wrong with it is an `InputError` that names its package."""
    try:
        analysis = _checked(plugin.entry_point.load(), plugin.name)
    except (Exception, SystemExit) as error:
        raise unusable(plugin, _in_words(error)) from error
    analysis.provided_by = f"{plugin.package} (code {plugin.digest[:10]})"
    for step in _STEPS:
        setattr(analysis, step, partial(_guarded, getattr(type(analysis), step), analysis))
    analysis.warm_up = partial(_warm_up, analysis)  # type: ignore[method-assign]
    return analysis


def unusable(plugin: Plugin, reason: str) -> InputError:
    return InputError(
        f"The analysis {quoted(plugin.name)} of the package {plugin.package} cannot be used. "
        f"{reason.rstrip('.')}. Mend or uninstall that package."
    )


def _checked(loaded: object, name: str) -> Analysis[Any]:
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,49}", name):
        raise InputError("A name has up to 50 small letters, digits and hyphens, and begins with a letter")
    if not (inspect.isclass(loaded) and issubclass(loaded, Analysis)):
        raise InputError("Its entry point must name a subclass of somnarium.extension.Analysis")
    analysis: Analysis[Any] = loaded()
    if lacking := [
        own for own in ("name", "title", "summary") if not isinstance(getattr(analysis, own, None), str)
    ]:
        raise InputError(f"Its class needs a text as {listed(lacking)}")
    if analysis.name != name:
        raise InputError(f"Its class has the name {quoted(analysis.name)}, and must have the entry point's")
    if analysis.needs not in _NEEDS:
        raise InputError(f"Its needs are {analysis.needs!r}; expected one of {', '.join(map(repr, _NEEDS))}")
    parameters = getattr(analysis, "parameters", None)
    if not (inspect.isclass(parameters) and issubclass(parameters, Parameters)):
        raise InputError("Its parameters must be a subclass of somnarium.extension.Parameters")
    if isinstance(analysis, MeasureAnalysis):
        _check_measures(analysis)
    if required := [own for own, field in parameters.model_fields.items() if field.is_required()]:
        raise InputError(f"Every parameter needs a default, and there is none for {listed(required)}")
    # The form and the API's list of all analyses need these.
    parameters().model_dump_json()
    parameters.model_json_schema()
    return analysis


def _check_measures(analysis: MeasureAnalysis[Any]) -> None:
    if not all(issubclass(analysis.parameters, base) for base in (EpochParameters, ComparisonParameters)):
        raise InputError("Its parameters must be a subclass of somnarium.extension.MeasureParameters")
    if not all(isinstance(measure_set, MeasureSet) for measure_set in analysis.measure_sets):
        raise InputError(
            "Its measure_sets must be instances of somnarium.extension.MeasureSet, as in [Peaks()]"
        )
    if not analysis.declared_measures(analysis.parameters.model_construct()):
        raise InputError("Its measures must be a dictionary with a somnarium.extension.Measure for each name")
    if not any(each.overrides(step) for each in analysis.all_sets for step in _MEASURING_STEPS):
        raise InputError(f"It computes nothing, having none of the methods {listed(_MEASURING_STEPS)}")


def _guarded(step: Callable[..., Any], analysis: Analysis[Any], *arguments: object) -> Any:
    try:
        return step(analysis, *arguments)
    except InputError:
        raise
    except _SLIPS as error:
        _logger.exception("%s failed.", analysis.name)
        raise InputError(
            f"The code of {analysis.provided_by} failed in {step.__name__}. {_in_words(error)}."
        ) from error


def _warm_up(analysis: Analysis[Any]) -> None:
    """A worker must start for the other analyses, whatever becomes of this one."""
    try:
        type(analysis).warm_up(analysis)
    except (Exception, SystemExit):
        _logger.exception("%s could not warm up.", analysis.name)


def _in_words(error: BaseException) -> str:
    first_line = str(error).partition("\n")[0][:300].rstrip(".")
    return first_line if isinstance(error, InputError) else f"{type(error).__name__}: {first_line}"

"""Stages by name. Another package adds one with an entry point in the group `mimt.<kind>`, such as `mimt.separator`."""

from __future__ import annotations

import inspect
import os
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from mimt.errors import OptionError, SetupError

INTERFACES = {
    "tuner": "analysis.base:Tuner",
    "separator": "separation.base:Separator",
    "detector": "detection.base:Detector",
    "cleaner": "detection.base:Cleaner",
    "beat_tracker": "analysis.base:BeatTracker",
    "meter_finder": "analysis.base:MeterFinder",
    "key_finder": "analysis.base:KeyFinder",
    "notator": "notation.base:Notator",
    "engraver": "output.base:Engraver",
}
BUILT_IN = {
    "tuner": {"partials": "analysis.tuning:PartialsTuner"},
    "separator": {
        "auto": "separation.default:DefaultSeparator",
        "builtin": "separation.builtin:BuiltinSeparator",
        "spleeter": "separation.spleeter.separator:SpleeterSeparator",
        "demucs": "separation.demucs:DemucsSeparator",
        "bands": "separation.bands:BandSeparator",
        "none": "separation.base:NoSeparator",
    },
    "detector": {
        "neural": "detection.neural.detector:NeuralDetector",
        "envelope": "detection.envelope.detector:EnvelopeDetector",
        "peak": "detection.peak:PeakDetector",
        "transkun": "detection.transkun:TranskunDetector",
    },
    "cleaner": {"thresholds": "detection.cleanup:ThresholdCleaner", "none": "detection.base:NoCleaner"},
    "beat_tracker": {"following": "analysis.beats:FollowingTracker", "madmom": "analysis.comb_tempo:CombTracker"},
    "meter_finder": {
        "downbeats": "analysis.bars:DownbeatMeterFinder",
        "autoregression": "analysis.autoregression:AutoregressionMeterFinder",
    },
    "key_finder": {
        "profiles": "analysis.key:ProfileKeyFinder",
        "sharp-count": "analysis.sharp_count:SharpCountKeyFinder",
    },
    "notator": {"copyist": "notation.copyist:Copyist", "plain": "notation.copyist:PlainCopyist"},
    "engraver": {"lilypond": "output.lily.engraver:LilyPondEngraver"},
}


def names(kind: str) -> list[str]:
    return [*BUILT_IN[kind], *(entry.name for entry in entry_points(group=f"mimt.{kind}"))]


def create(kind: str, wanted: Any, models: Path | None = None) -> Any:
    """A stage from an instance, a name, `name:variant`, or (for a separator) a folder of stems."""
    interface = resolve_name(f"mimt.{INTERFACES[kind]}")
    if isinstance(wanted, interface):
        return wanted
    if not isinstance(wanted, str | os.PathLike):
        raise OptionError(f"{kind}: expected a name or a {interface.__name__}, not {wanted!r}")
    name, _, variant = str(wanted).partition(":")
    if isinstance(wanted, str) and name.lower() in BUILT_IN[kind]:
        stage = resolve_name(f"mimt.{BUILT_IN[kind][name.lower()]}")
    elif added := entry_points(group=f"mimt.{kind}", name=name):
        try:
            stage = next(iter(added)).load()
        except (ImportError, AttributeError) as error:
            raise SetupError(f"the {kind} {name!r} does not load: {error}") from error
        if not (inspect.isclass(stage) and issubclass(stage, interface)):
            raise SetupError(f"the {kind} {name!r} is not a subclass of {interface.__module__}.{interface.__name__}")
    elif kind == "separator" and os.path.isdir(wanted):
        return resolve_name("mimt.separation.folder:FolderSeparator")(
            Path(wanted), resolve_name("mimt.reading.recording:read")
        )
    else:
        folder = ", or a folder of stems" * (kind == "separator")
        raise OptionError(f"{kind}: {str(wanted)!r} is not one of {', '.join(names(kind))}{folder}")
    accepted = inspect.signature(stage).parameters
    if variant and "variant" not in accepted:
        raise OptionError(f"{kind}: {name} has no variants, so leave out ':{variant}'")
    return stage(
        **{key: value for key, value in (("models", models), ("variant", variant)) if value and key in accepted}
    )


def name_of(stage: object) -> str:
    return getattr(stage, "name", None) or type(stage).__name__

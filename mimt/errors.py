"""Every error that mimt raises on purpose. A message is one line: the cause, and the cure where there is one."""


class MimtError(Exception):
    """The base of every error that mimt raises on purpose."""


class OptionError(MimtError, ValueError):
    """The call is wrong, whatever the input."""


class InputError(MimtError):
    """A recording, MIDI file or transcription cannot be read."""


class SetupError(MimtError):
    """A package, program, model or device is missing or broken."""


class OutputError(MimtError):
    """Results could not be written."""

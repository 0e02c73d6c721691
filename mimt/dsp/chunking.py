"""Cut a long run of frames into overlapping chunks, whose margins are processed and then discarded."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Chunk:
    """Frames (or samples) from `start` up to `stop`, with `margin` more of context on each side."""

    start: int
    stop: int
    margin: int

    @property
    def padded(self) -> tuple[int, int]:
        """The start and stop of the frames to give a model. They may lie before 0 and past the end."""
        return self.start - self.margin, self.stop + self.margin

    @property
    def kept(self) -> slice:
        """The frames of the model's output that count."""
        return slice(self.margin, self.margin + self.stop - self.start)


def chunks(frames: int, length: int, margin: int = 0, multiple: int = 1) -> list[Chunk]:
    """Chunks of `length` frames that cover `frames` in all, each with `margin` frames of context.

    The last is lengthened to a whole number of `multiple` frames. No frames give no chunks.
    """
    frames += -frames % multiple
    return [Chunk(start, min(start + length, frames), margin) for start in range(0, frames, length)]

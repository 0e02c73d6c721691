"""Cut a long run of frames into overlapping pieces, whose margins are heard and then discarded."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Piece:
    start: int
    stop: int
    margin: int

    @property
    def heard(self) -> tuple[int, int]:
        """The frames to give a model. They may lie before 0 and past the end."""
        return self.start - self.margin, self.stop + self.margin

    @property
    def kept(self) -> slice:
        """The frames of the model's answer that count."""
        return slice(self.margin, self.margin + self.stop - self.start)


def pieces(frames: int, length: int, margin: int = 0, multiple: int = 1) -> list[Piece]:
    """The last piece is lengthened to a whole number of `multiple` frames."""
    frames += -frames % multiple
    return [Piece(start, min(start + length, frames), margin) for start in range(0, frames, length)]

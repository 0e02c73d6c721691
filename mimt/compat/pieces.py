"""`mimt.pieces`, now `mimt.dsp.chunking`."""

from mimt.dsp.chunking import Chunk, chunks


class Piece(Chunk):
    """A `Chunk`, whose `padded` was called `heard`."""

    heard = Chunk.padded


def pieces(frames: int, length: int, margin: int = 0, multiple: int = 1) -> list[Piece]:
    """The same as `chunks`."""
    return [Piece(chunk.start, chunk.stop, chunk.margin) for chunk in chunks(frames, length, margin, multiple)]

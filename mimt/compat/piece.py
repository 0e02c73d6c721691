"""`mimt.evaluation.piece`, now `mimt.types.annotation`."""

from mimt.types.annotation import Annotation as Piece
from mimt.types.annotation import PlayedNote, WrittenNote

__all__ = ["Piece", "PlayedNote", "WrittenNote"]

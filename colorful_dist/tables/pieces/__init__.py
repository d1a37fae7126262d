"""Tables too large for memory: surveyed in one place, and read piece by piece anywhere."""

from colorful_dist.tables.pieces.contents import Contents
from colorful_dist.tables.pieces.delimited import CutInsideCell
from colorful_dist.tables.pieces.gathering import tables_of
from colorful_dist.tables.pieces.piece import Piece
from colorful_dist.tables.pieces.survey import Survey, survey_table

__all__ = ["Contents", "CutInsideCell", "Piece", "Survey", "survey_table", "tables_of"]

"""Figures, tables and the HTML report."""

from wfrecomb.report.drawing import draw, draw_tree

__all__ = ["draw", "draw_tree"]

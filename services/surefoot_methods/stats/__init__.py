"""Statistics, their intervals, and the fits that more than one method needs."""

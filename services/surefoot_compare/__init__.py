"""Compare methods: repeated seeded searches on the same problems, measured as the papers measure them."""

from surefoot_compare.case import Case
from surefoot_compare.run import Macroreplication, Waypoint
from surefoot_compare.runner import grouped, run_cases
from surefoot_compare.subject import Known, Subject

__all__ = ["Case", "Known", "Macroreplication", "Subject", "Waypoint", "grouped", "run_cases"]

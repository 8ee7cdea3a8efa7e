"""The kinds of job, and the phases that they share."""

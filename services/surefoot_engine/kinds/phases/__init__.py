"""The phases that more than one kind of job may run."""

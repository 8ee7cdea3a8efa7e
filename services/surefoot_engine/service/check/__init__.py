"""Trying a job's simulator before the job is run."""

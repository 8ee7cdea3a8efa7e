"""Running a job: its machine, its steps, its seeds and its tasks."""

"""The parts of a result that belong to one kind of job."""

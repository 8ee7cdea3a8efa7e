"""Reading the files that users write: jobs, simulator registries and tables."""

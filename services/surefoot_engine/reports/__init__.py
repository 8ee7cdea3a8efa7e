"""A job's result in words, as a page and as files."""

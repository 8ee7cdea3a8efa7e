"""The experiments that come before and after a search: measuring to a precision, and screening variables."""

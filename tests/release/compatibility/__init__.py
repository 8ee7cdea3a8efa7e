"""Whether a program written against an earlier release still works with this one."""

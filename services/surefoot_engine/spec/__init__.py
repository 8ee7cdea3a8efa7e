"""What a job says: its schema, its files and its checks."""

"""Celery: its settings, publishing to its broker, and the worker that runs our tasks in its pool."""

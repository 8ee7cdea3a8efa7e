"""Running simulators: the worker, its runners, and the two pools that it runs in, a local one and Celery's."""

"""`surefoot scheduler`."""

import argparse
import logging
import threading

from surefoot.commands import service

log = logging.getLogger("surefoot.scheduler")


def configure(parser: argparse.ArgumentParser) -> None:
    service.add_store(parser)
    service.add_alive_file(parser)


def run(arguments: argparse.Namespace) -> int:
    with service.Service(arguments.store) as running:
        from surefoot_engine.execution.scheduler import Scheduler

        scheduler, stop = Scheduler(running.engine), threading.Event()
        pulse = service.Pulse(arguments.alive_file, lambda: scheduler.active_at)
        rounds = threading.Thread(target=scheduler.run, args=(stop,), daemon=True)
        rounds.start()
        log.info("scheduling on %s", running.engine.store.database.label)
        while not running.signals:
            pulse.tick()
        stop.set()
        rounds.join()
    return 0

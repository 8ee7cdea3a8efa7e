"""`surefoot migrate`."""

import argparse

from surefoot.commands import service


def configure(parser: argparse.ArgumentParser) -> None:
    service.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot_db import Store
    from surefoot_db.schema import FORMAT
    from surefoot_engine.service.settings import Settings

    with Store(arguments.store or Settings.from_environment().database_url, migrate=True) as store:
        print(f"The store {store.database.label} has format {FORMAT}, the one that this release uses.")
    return 0

"""`surefoot schema`."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no arguments."""


def run(arguments: argparse.Namespace) -> int:
    from surefoot_engine.spec.json_schema import job_schema_text

    print(job_schema_text(), end="")
    return 0

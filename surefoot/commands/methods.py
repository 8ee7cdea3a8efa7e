"""`surefoot methods`."""

import argparse
import json

from surefoot.commands import options
from surefoot.commands.output import print_table


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot_engine.service.built_in import method_views

    if arguments.json:
        print(json.dumps([method.model_dump() for method in method_views()], indent=2))
    else:
        print_table(
            ("method", "what it is"), [(method.name, method.description) for method in method_views()]
        )
    return 0

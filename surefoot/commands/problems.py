"""`surefoot problems`."""

import argparse
import json

from surefoot.commands import options
from surefoot.commands.output import print_table


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from surefoot_engine.service.built_in import problem_views

    if arguments.json:
        print(json.dumps([problem.model_dump() for problem in problem_views()], indent=2))
    else:
        rows = [(p.name, len(p.variables), f"{p.optimum:.6g}", p.description) for p in problem_views()]
        print_table(("problem", "variables", "optimum", "what it is"), rows)
    return 0

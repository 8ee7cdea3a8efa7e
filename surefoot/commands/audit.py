"""`surefoot audit`."""

import argparse
import json
from typing import Any

from surefoot.commands import administration, options
from surefoot.commands.administration import given, local_time
from surefoot.commands.output import print_table, say
from surefoot_engine.limits import MAX_PAGE

COLUMNS = ("token", "project", "action", "subject", "detail")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--project", metavar="NAME", help="only this project's entries")
    parser.add_argument("--subject", metavar="ID_OR_NAME", help="only those of this job, token or simulator")
    parser.add_argument(
        "--limit", type=options.whole_number(1, MAX_PAGE), default=100, metavar="N", help="default 100"
    )
    parser.add_argument("--after", metavar="CURSOR", help="go on where an earlier call stopped")
    options.add_target(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    page = _page(arguments, given(arguments, "project", "subject", "limit", "after"))
    if arguments.json:
        print(json.dumps(page["items"], indent=2))
    elif page["items"]:
        rows = [
            (local_time(entry["time"], "%Y-%m-%d %H:%M:%S"), *(entry[name] or "" for name in COLUMNS))
            for entry in page["items"]
        ]
        print_table(("time", *COLUMNS), rows)
    else:
        print("The audit log has no such entries.")
    if page["next"]:
        say(f"There are earlier entries; for those, add --after {page['next']}.")
    return 0


def _page(arguments: argparse.Namespace, query: dict[str, Any]) -> Any:
    if arguments.store is None:
        with administration.server(arguments) as server:
            return server.request("GET", "/v1/audit", params=query).json()
    from surefoot_engine.service.projects import ProjectService

    with administration.store(arguments) as store:
        return ProjectService(store).audit(**query).model_dump(mode="json")

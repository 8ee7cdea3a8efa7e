"""`surefoot token`."""

import argparse
import json
import re
from typing import Any

from surefoot.commands import administration, options
from surefoot.commands.administration import given, local_time, named
from surefoot.commands.output import print_table, say

ROLES = "read, submit (which may also read), simulator (which may only lease tasks) or admin"
UNITS = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400}
REQUEST = ("name", "role", "project", "expires_in")


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    create = actions.add_parser("create", help="Make a token and print it, this once.")
    listing = actions.add_parser("list", help="List the tokens' names, roles and projects.")
    revoke = actions.add_parser("revoke", help="Revoke a token, from its next request on.")
    for action in (create, revoke):
        action.add_argument("name", metavar="NAME", help="who or what uses it")
    create.add_argument("--role", required=True, help=ROLES)
    create.add_argument(
        "--expires-in", type=_seconds, metavar="TIME", help="seconds, or as in 30m, 12h, 90d (default: never)"
    )
    for action in (create, listing):
        options.add_json(action)
    for action in (create, listing, revoke):
        action.add_argument("--project", metavar="NAME", help="the project, if it is not that of your token")
        options.add_target(action)


def _seconds(text: str) -> float:
    if parts := re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) ?([smhd]?)", text.strip()):
        return float(parts[1]) * UNITS[parts[2]]
    raise argparse.ArgumentTypeError(f"is {text!r}; give seconds, or write it like 30m, 12h or 90d")


def run(arguments: argparse.Namespace) -> int:
    reply = _on_server(arguments) if arguments.store is None else _in_store(arguments)
    if arguments.action == "revoke":
        say(f"Revoked {arguments.name}.")
    elif arguments.json:
        print(json.dumps(reply, indent=2))
    elif arguments.action == "create":
        until = f", until {local_time(reply['expires_at'])}" if reply["expires_at"] else ""
        say(
            f"This is the token {reply['name']}, with the role {reply['role']} in the project "
            f"{reply['project']}{until}. It is not shown again."
        )
        print(reply["token"])
    elif reply:
        rows = [(t["name"], t["role"], t["created_at"][:10], t["project"], _end(t)) for t in reply]
        print_table(("name", "role", "created", "project", "expires"), rows)
    else:
        print("There are no named tokens yet.")
    return 0


def _end(token: dict[str, Any]) -> str:
    return "expired" if token["expired"] else local_time(token["expires_at"]) or "never"


def _on_server(arguments: argparse.Namespace) -> Any:
    with administration.server(arguments) as server:
        if arguments.action == "create":
            return server.request("POST", "/v1/tokens", json=given(arguments, *REQUEST)).json()
        if arguments.action == "list":
            return list(server.items("/v1/tokens", **given(arguments, "project")))
        return server.request(
            "DELETE", named("/v1/tokens", arguments.name), params=given(arguments, "project")
        )


def _in_store(arguments: argparse.Namespace) -> Any:
    from surefoot_engine.service.tokens import TokenRequest, TokenService
    from surefoot_engine.spec.validation import validated

    with administration.store(arguments) as store:
        tokens = TokenService(store)
        if arguments.action == "create":
            return tokens.create(validated(TokenRequest, given(arguments, *REQUEST))).model_dump(mode="json")
        if arguments.action == "list":
            return [token.model_dump(mode="json") for token in tokens.all(arguments.project)]
        return tokens.revoke(arguments.name, arguments.project)

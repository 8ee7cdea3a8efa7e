"""`surefoot token`."""

import argparse
import json
from typing import Any
from urllib.parse import quote

from surefoot.commands import options
from surefoot.commands.output import print_table, say

ROLES = "read, submit (which may also read), simulator (which may only lease tasks) or admin"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    create = actions.add_parser("create", help="Make a token and print it, this once.")
    listing = actions.add_parser("list", help="List the tokens' names and roles.")
    revoke = actions.add_parser("revoke", help="Revoke a token, from its next request on.")
    for action in (create, revoke):
        action.add_argument("name", metavar="NAME", help="who or what uses it")
    create.add_argument("--role", required=True, help=ROLES)
    for action in (create, listing):
        options.add_json(action)
    for action in (create, listing, revoke):
        options.add_target(action)


def run(arguments: argparse.Namespace) -> int:
    reply = _on_server(arguments) if arguments.store is None else _in_store(arguments)
    if arguments.action == "revoke":
        say(f"Revoked {arguments.name}.")
    elif arguments.json:
        print(json.dumps(reply, indent=2))
    elif arguments.action == "create":
        say(f"This is the token {reply['name']}, with the role {reply['role']}. It is not shown again.")
        print(reply["token"])
    elif reply:
        print_table(
            ("name", "role", "created"), [(t["name"], t["role"], t["created_at"][:10]) for t in reply]
        )
    else:
        print("There are no named tokens yet.")
    return 0


def _on_server(arguments: argparse.Namespace) -> Any:
    from contextlib import closing

    from surefoot._http import Connection

    with closing(Connection(arguments.url, arguments.token)) as server:
        if arguments.action == "create":
            body = {"name": arguments.name, "role": arguments.role}
            return server.request("POST", "/v1/tokens", json=body).json()
        if arguments.action == "list":
            return list(server.items("/v1/tokens"))
        return server.request("DELETE", f"/v1/tokens/{quote(arguments.name, safe='')}")


def _in_store(arguments: argparse.Namespace) -> Any:
    from surefoot.commands.target import open_store
    from surefoot_engine.service.tokens import TokenRequest, TokenService
    from surefoot_engine.spec.validation import validated

    with open_store(arguments.store, create=arguments.action == "create") as store:
        if arguments.action == "create":
            request = validated(TokenRequest, {"name": arguments.name, "role": arguments.role})
            return TokenService(store).create(request).model_dump(mode="json")
        if arguments.action == "list":
            return [token.model_dump(mode="json") for token in TokenService(store).all()]
        return TokenService(store).revoke(arguments.name)

"""`surefoot project`."""

import argparse
import json
from typing import Any

from surefoot.commands import administration, options
from surefoot.commands.administration import named
from surefoot.commands.output import print_table, say
from surefoot_engine.limits import MAX_QUOTA
from surefoot_methods.errors import invalid

QUOTAS = {
    "slots": "how many tasks its jobs may have under way at once",
    "replications": "how many its jobs may spend in all",
}
PATH = "/v1/projects"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    create = actions.add_parser("create", help="Make a project.")
    listing = actions.add_parser("list", help="List the projects, with their quotas and use.")
    change = actions.add_parser("change", help="Change a project's quotas.")
    secret = actions.add_parser("secret", help="Print the secret that signs its jobs' notices.")
    delete = actions.add_parser("delete", help="Delete a project that has no jobs, and revoke its tokens.")
    for action in (create, change, secret, delete):
        action.add_argument("name", metavar="NAME", help="the project")
    for action in (create, change):
        for quota, text in QUOTAS.items():
            action.add_argument(
                f"--{quota}", type=_quota, default=argparse.SUPPRESS, metavar="N", help=f"{text}, or none"
            )
    secret.add_argument("--replace", action="store_true", help="make a new one first")
    for action in (create, listing, change):
        options.add_json(action)
    for action in (create, listing, change, secret, delete):
        options.add_target(action)


def _quota(text: str) -> int | None:
    return None if text.lower() == "none" else options.whole_number(0, max(MAX_QUOTA.values()))(text)


def run(arguments: argparse.Namespace) -> int:
    body = {quota: getattr(arguments, quota) for quota in QUOTAS if quota in arguments}
    if arguments.action == "change" and not body:
        raise invalid("change", "names no quota; give --slots or --replications")
    reply = _on_server(arguments, body) if arguments.store is None else _in_store(arguments, body)
    if arguments.action == "delete":
        say(f"Deleted the project {arguments.name}.")
    elif arguments.action == "secret":
        print(reply["secret"])
    elif arguments.json:
        print(json.dumps(reply, indent=2))
    else:
        rows = [
            (one["name"], *(_use(one, quota) for quota in QUOTAS), f"{one['used']['reserved']:,}")
            for one in (reply if arguments.action == "list" else [reply])
        ]
        print_table(("project", "slots in use", "replications spent", "reserved"), rows)
    return 0


def _use(project: dict[str, Any], quota: str) -> str:
    return f"{project['used'][quota]:,}" + ("" if project[quota] is None else f" of {project[quota]:,}")


def _on_server(arguments: argparse.Namespace, body: dict[str, Any]) -> Any:
    with administration.server(arguments) as server:
        match arguments.action:
            case "list":
                return list(server.items(PATH))
            case "create":
                return server.request("POST", PATH, json={"name": arguments.name, **body}).json()
            case "change":
                return server.request("PATCH", named(PATH, arguments.name), json=body).json()
            case "secret":
                verb = "POST" if arguments.replace else "GET"
                return server.request(verb, f"{named(PATH, arguments.name)}/secret").json()
        return server.request("DELETE", named(PATH, arguments.name))


def _in_store(arguments: argparse.Namespace, body: dict[str, Any]) -> Any:
    from surefoot_engine.service.projects import ProjectRequest, ProjectService, Quotas
    from surefoot_engine.spec.validation import validated

    with administration.store(arguments) as store:
        projects = ProjectService(store)
        match arguments.action:
            case "list":
                return [project.model_dump(mode="json") for project in projects.all()]
            case "create":
                request = validated(ProjectRequest, {"name": arguments.name, **body})
                return projects.create(request).model_dump(mode="json")
            case "change":
                return projects.change(arguments.name, validated(Quotas, body)).model_dump(mode="json")
            case "secret":
                return dict(
                    (projects.replace_secret if arguments.replace else projects.secret)(arguments.name)
                )
        return projects.delete(arguments.name)

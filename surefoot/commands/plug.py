"""`surefoot plug`."""

import argparse
import re
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from surefoot.commands import options
from surefoot.commands.output import say

if TYPE_CHECKING:
    from surefoot_engine.spec.simulator import Simulator

_FUNCTION = re.compile(r"(.+\.py|[\w.]+):\w+")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the pull simulator's name on the server")
    parser.add_argument(
        "model",
        nargs="+",
        metavar="MODEL",
        help="file.py:function, a YAML file that defines NAME, or -- and then a command with its arguments",
    )
    options.add_workers(parser)
    parser.add_argument("--timeout", type=float, metavar="S", help="in place of the simulator's timeout")
    parser.add_argument("--model-version", metavar="V", help="recorded with every sample")
    parser.add_argument(
        "--keep",
        choices=("none", "failed", "all"),
        help="which of a command's folders and logs are sent to the server (default: as the definition says, or none)",
    )
    parser.add_argument(
        "--exit-when-idle",
        type=options.whole_number(1, 10**9),
        metavar="S",
        help="leave after this many seconds without work, as a batch job should",
    )
    parser.add_argument("--project", metavar="NAME", help="the project, if it is not that of your token")
    parser.add_argument("--url", help="the server (default: SUREFOOT_URL, or port 8000 of this machine)")
    parser.add_argument("--token", help="the server's token (default: SUREFOOT_TOKEN, which is safer)")


def run(arguments: argparse.Namespace) -> int:
    from contextlib import closing

    from surefoot._http import Connection
    from surefoot._plug import Plug
    from surefoot_workers.runners.choose import runner_for

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    model = _model(arguments)
    with closing(runner_for(model)) as runner:  # a model that cannot be loaded takes no task
        runner.start()
    with closing(Connection(arguments.url, arguments.token)) as connection:
        plug = Plug(connection, arguments.name, model, say, arguments.project)
        plug.register()
        say(f"Serving {arguments.name} to {connection.url}, {arguments.workers} at a time. Ctrl-C stops it.")
        reported = plug.serve(arguments.workers, arguments.exit_when_idle)
    say(f"Stopped after {reported:,} replications.")
    return 0


def _model(arguments: argparse.Namespace) -> "Simulator":
    from surefoot_engine.spec.files.simulators import read_simulators
    from surefoot_engine.spec.simulator import Simulator
    from surefoot_engine.spec.validation import validated
    from surefoot_methods.errors import invalid, suggest

    first, *rest = words = arguments.model
    is_function = not rest and _FUNCTION.fullmatch(first)
    definition: dict[str, Any] = {"python": first} if is_function else {"command": words}
    if not rest and first.endswith((".yaml", ".yml", ".json")):
        defined = read_simulators(Path(first), "MODEL")
        if arguments.name not in defined:
            remedy = suggest(arguments.name, defined) if defined else "add it"
            raise invalid("MODEL", f"{first} defines no simulator {arguments.name!r}; {remedy}")
        definition = defined[arguments.name].model_dump(exclude_none=True)
    given = {"timeout": arguments.timeout, "version": arguments.model_version, "keep": arguments.keep}
    chosen = {key: value for key, value in given.items() if value is not None}
    if "command" in definition or "request" in definition:
        definition.setdefault("keep", "none")  # files leave this machine only if its owner says so
    return validated(Simulator, {"folder": str(Path.cwd()), **definition, **chosen})

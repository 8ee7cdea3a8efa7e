"""What may change between two descriptions of the surface: anything may be added, and nothing taken away."""

import math

from .schemas import Schemas, route_breaks

POSITIONAL = ("positional_only", "positional_or_keyword")
NAMED = ("positional_or_keyword", "keyword_only")


def breaks(old, new):
    """A line for each way in which a program written against `old` could fail with `new`."""
    found = list(route_breaks(old["openapi"], new["openapi"]))
    rules = {"commands": command_breaks, "python": python_breaks, "methods": _method, "problems": _problem}
    for part, rule in rules.items():
        for name, before in old[part].items():
            found += rule(before, new[part][name], name) if name in new[part] else [f"{name}: is gone"]
    return found


def command_breaks(old, new, where):
    before, now = (
        command["flags"] | {f"argument {i}": given for i, given in enumerate(command["positionals"], 1)}
        for command in (old, new)
    )
    yield from (f"{where} {name}: is gone" for name in before if name not in now)
    for name, argument in now.items():
        if argument["required"] and not before.get(name, {}).get("required"):
            yield f"{where} {name}: is now required"
        if name in before:
            yield from (f"{where} {name}: {fault}" for fault in _argument(before[name], argument))


def _argument(old, new):
    (least, most), (new_least, new_most) = (
        [math.inf if count is None else count for count in argument["values"]] for argument in (old, new)
    )
    if new_least > least or new_most < most or (most == 0 and new_most > 0):
        yield "takes another number of values"
    if not old["required"] and new["default"] != old["default"]:
        yield f"the default is no longer {old['default']}"
    if least == 0 and new["bare"] != old["bare"]:
        yield f"without a value, it no longer means {old['bare']}"
    if new["choices"] is not None and (old["choices"] is None or set(old["choices"]) - set(new["choices"])):
        yield "has fewer choices"


def python_breaks(old, new, where):
    yield from (
        f"{where}: is no longer a {base}" for base in old.get("bases", ()) if base not in new.get("bases", ())
    )
    for name in new.get("abstract", ()):
        if name not in old.get("abstract", ()):
            yield f"{where}: a subclass must now define {name}"
    if "parameters" in old and "parameters" in new:
        yield from (f"{where}: {fault}" for fault in _signature(old["parameters"], new["parameters"]))
    elif "parameters" in old:
        yield f"{where}: can no longer be called"
    elif "parameters" in new and not old:
        yield f"{where}: must now be called"


def _signature(old, new):
    places = [parameter for parameter in new if parameter["kind"] in POSITIONAL]
    names = {parameter["name"]: parameter for parameter in new if parameter["kind"] in NAMED}
    known = []
    for place, before in enumerate(old):
        name, kind = before["name"], before["kind"]
        if kind.startswith("var_"):
            if all(parameter["kind"] != kind for parameter in new):
                yield f"{name} is gone"
            continue
        there = places[place] if place < len(places) else None
        if (now := names.get(name) if kind in NAMED else there) is None:
            yield f"{name} is gone"
            continue
        known.append(now)
        if kind in POSITIONAL and now is not there:
            yield f"{name} has moved"
        if before["default"] not in (None, now["default"]):
            yield f"the default of {name} is no longer {before['default']}"
    for now in new:
        if now not in known and now["default"] is None and not now["kind"].startswith("var_"):
            yield f"{now['name']} is now required"


def _method(old, new, where):
    yield from (f"{where}: no longer takes {what}" for what in old["handles"] if what not in new["handles"])
    yield from Schemas(old["options"], new["options"], sent=True).breaks(
        old["options"], new["options"], where
    )


def _problem(old, new, where):
    """A stored job names its problem, and its points are read through that problem's variables."""
    if (
        list(old["variables"].items()) != list(new["variables"].items())
        or old["constraints"] != new["constraints"]
    ):
        yield f"{where}: has another space"

"""The rules for JSON Schemas, and for the routes of an OpenAPI document."""

import math

LOWER = ("minLength", "minItems", "minProperties")
UPPER = ("maxLength", "maxItems", "maxProperties")
# By keyword, whether the bound itself is left out. Pydantic writes some under its own names.
LEAST = {"minimum": 0, "ge": 0, "exclusiveMinimum": 1, "gt": 1}
MOST = {"maximum": 0, "le": 0, "exclusiveMaximum": 1, "lt": 1}


class Schemas:
    """Compares schemas of an old and a new document. All that the old one allowed must still be allowed.

    In what is `sent`, nothing may become required. In what comes back, nothing may cease to be.
    """

    def __init__(self, old, new, *, sent):
        self._old, self._new, self._sent = old, new, sent
        self._open = set()

    def breaks(self, old, new, where):
        if (pair := (id(old), id(new))) in self._open:  # a schema that contains itself
            return []
        self._open.add(pair)
        found, forms = [], _forms(new, self._new)
        if isinstance(old, dict) and "default" in old and not _has_default(new, old["default"]):
            found.append(f"{where}: the default is no longer {old['default']!r}")
        for form in _forms(old, self._old):
            tries = [list(self._form(form, other, where)) for other in forms if _same_type(form, other)]
            found += min(
                tries, key=len, default=[f"{where}: may no longer be {form.get('type', 'anything')}"]
            )
        self._open.remove(pair)
        return found

    def _form(self, old, new, where):
        if "enum" in new and ("enum" not in old or old["enum"][0] not in new["enum"]):
            yield f"{where}: may no longer be {old.get('enum', ['any value'])[0]!r}"
        yield from (f"{where}: {name} is stricter" for name in _stricter(old, new) if self._sent)
        for key in ("items", "additionalProperties", "propertyNames"):
            if old.get(key, True) is not False and (key in old or (self._sent and key in new)):
                yield from self.breaks(old.get(key, True), new.get(key, True), f"{where}[{key}]")
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.breaks(field, new["properties"][name], f"{where}.{name}")
            else:
                yield f"{where}.{name}: is gone"
        before, now = set(old.get("required", ())), set(new.get("required", ()))
        if self._sent:
            yield from (f"{where}.{name}: is now required" for name in sorted(now - before))
        else:
            yield from (f"{where}.{name}: may now be missing" for name in sorted(before - now))


def _has_default(schema, default):
    return isinstance(schema, dict) and "default" in schema and schema["default"] == default


def _forms(schema, document):
    """The schema as alternatives, each with no reference, at most one type and at most one listed value."""
    if isinstance(schema, bool):
        return [{}] if schema else []
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "anyOf", "oneOf", "const")}
    if "$ref" in schema:
        target = document
        for key in schema["$ref"].split("/")[1:]:
            target = target[key]
        return _forms(target | rest, document)
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [form for choice in choices for form in _forms(rest | choice, document)]
    if values := [schema["const"]] if "const" in schema else schema.get("enum"):
        return [rest | {"enum": [value]} for value in values]
    return [rest | {"type": kind} for kind in rest["type"]] if isinstance(rest.get("type"), list) else [rest]


def _same_type(old, new):
    kinds = old.get("type"), new.get("type")
    return kinds[1] in (None, kinds[0]) or kinds == ("integer", "number") or ("enum" in old and "enum" in new)


def _stricter(old, new):
    if old.get("type") == "null":
        return
    for name, keywords, sign in (("the minimum", LEAST, 1), ("the maximum", MOST, -1)):
        before, now = (
            max(
                ((sign * s[key], strict) for key, strict in keywords.items() if key in s),
                default=(-math.inf, 0),
            )
            for s in (old, new)
        )
        if now > before:
            yield name
    yield from (key for key in LOWER if new.get(key, 0) > old.get(key, 0))
    yield from (key for key in UPPER if new.get(key, math.inf) < old.get(key, math.inf))
    yield from (key for key in ("pattern", "format", "multipleOf") if key in new and new[key] != old.get(key))


def route_breaks(old, new):
    sent, received = Schemas(old, new, sent=True), Schemas(old, new, sent=False)
    for path, verbs in old["paths"].items():
        for verb, before in verbs.items():
            where = f"{verb.upper()} {path}"
            if (now := new["paths"].get(path, {}).get(verb)) is None:
                yield f"{where}: is gone"
                continue
            if now.get("operationId") != before.get("operationId"):  # generated clients are named by it
                yield f"{where}: is no longer called {before.get('operationId')}"
            if now.get("security") and any(
                way not in now["security"] for way in before.get("security", [{}])
            ):
                yield f"{where}: needs other credentials"
            yield from _parameter_breaks(before, now, sent, where)
            body, new_body = before.get("requestBody", {}), now.get("requestBody", {})
            if new_body.get("required") and not body.get("required"):
                yield f"{where} body: is now required"
            yield from _content_breaks(body, new_body, sent, f"{where} body")
            for status, reply in before["responses"].items():
                if status in now["responses"]:
                    yield from _content_breaks(reply, now["responses"][status], received, f"{where} {status}")
                else:
                    yield f"{where} {status}: is gone"


def _parameter_breaks(old, new, schemas, where):
    before, now = ({f"{p['in']} {p['name']}": p for p in route.get("parameters", ())} for route in (old, new))
    yield from (f"{where} {name}: is gone" for name in before if name not in now)
    for name, parameter in now.items():
        if parameter.get("required") and not before.get(name, {}).get("required"):
            yield f"{where} {name}: is now required"
        if name in before:
            yield from schemas.breaks(before[name]["schema"], parameter["schema"], f"{where} {name}")


def _content_breaks(old, new, schemas, where):
    for kind, content in old.get("content", {}).items():
        if kind in new.get("content", {}):
            yield from schemas.breaks(
                content.get("schema", {}), new["content"][kind].get("schema", {}), where
            )
        else:
            yield f"{where}: is no longer {kind}"

"""The JSON Schema of a job file, for editors."""

import json

from surefoot_engine.spec.schema import TABLES, Job


def job_schema_text() -> str:
    """A file may give a path where a request must give rows."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Job.model_json_schema()}
    for key in TABLES:
        rows = schema["properties"][key]
        description = rows.pop("description")
        schema["properties"][key] = {"description": description, "anyOf": [rows, {"type": "string"}]}
    return json.dumps(schema, indent=2) + "\n"

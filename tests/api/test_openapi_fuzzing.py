import subprocess
import sys
from pathlib import Path

from support.processes import TOKEN

# Requests go to what exists, so that they get past "not found". Only those that delete get made-up ids.
CONFIGURATION = """
[[operations]]
include-path-regex = "^/v1/jobs/.id."
exclude-method = "DELETE"
parameters = {{ "path.id" = "{job}" }}

[[operations]]
include-path-regex = "^/v1/callbacks/"
parameters = {{ "path.task" = "{task}", "path.key" = "{key}" }}

[[operations]]
include-path-regex = "/lease$"
parameters = {{ "path.name" = "licensed" }}

[[operations]]
include-method = "PATCH"
parameters = {{ "path.name" = "default" }}

[phases.fuzzing.extra-data-sources]
responses = false
"""


def test_no_request_that_the_openapi_document_suggests_breaks_the_server(service, tmp_path, caplog):
    operator = service.operator
    job = operator.submit(variables={"a": {"low": 0, "high": 1}}, scenarios=None, budget=30, validation=4)
    operator.serve()
    operator.submit_wide()
    *_, task, key = operator.lease()[0]["callback_url"].split("/")
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(job=job, task=task, key=key))
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    options = {
        "--header": f"Authorization: Bearer {TOKEN}",
        "--checks": "not_a_server_error,status_code_conformance,response_schema_conformance",
        "--phases": "fuzzing",
        "--max-examples": "25",
        "--seed": "1",
        "--generation-database": "none",
        "--suppress-health-check": "all",
        "--request-timeout": "120",
    }
    words = [word for option in options.items() for word in option]
    finished = subprocess.run([*command, *words], cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout[-5000:]
    assert [record for record in caplog.records if record.exc_info] == []
    assert operator.ok("GET", f"/v1/jobs/{job}")["replications"] > 0

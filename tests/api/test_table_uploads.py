import base64


def test_a_files_bytes_become_the_rows_that_a_job_takes(operator):
    content = "Staff;Code\r\n1.200;007\r\n900;7\r\n".encode("utf-16")
    variables = {"staff": {"type": "int", "low": 100, "high": 2000}, "code": {"choices": ["007", "7"]}}
    upload = {"key": "scenarios", "file": base64.b64encode(content).decode()}
    read = operator.ok("POST", "/v1/tables", upload | {"variables": variables | {"half typed": {"low": "x"}}})
    assert read == {
        "columns": ["staff", "code"],
        "rows": [{"staff": 1200, "code": "007"}, {"staff": 900, "code": "7"}],
    }
    operator.submit(variables=variables, scenarios=read["rows"])


def test_a_table_that_cannot_be_read_is_refused_with_the_reason(operator):
    uploads = {
        "exactly one of text and file": {},
        "file: is not base64": {"file": "é"},
        "header": {"file": ""},
        "line 3: b is empty": {"text": "a,b\n1,2\n3,\n4,5"},
        "a is too large in row 1": {"text": "a\n1e999\n2"},
    }
    for words, upload in uploads.items():
        reply = operator("POST", "/v1/tables", {"key": "scenarios", **upload})
        assert reply.status_code == 422
        assert words in reply.json()["detail"]

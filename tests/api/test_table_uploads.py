import base64
import io
import zipfile

import openpyxl

from surefoot_engine.spec.files import workbook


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
        "line 2: a is '1e999', which is too large": {"text": "a\n1e999\n2"},
        "line 3: a is '-999": {"text": "a,b\n0.5,1\n-" + "9" * 350 + ",1"},
    }
    for words, upload in uploads.items():
        reply = operator("POST", "/v1/tables", {"key": "scenarios", **upload})
        assert reply.status_code == 422
        assert words in reply.json()["detail"]


def repeating(text, times):
    """A workbook that stores the text once, as Excel does."""
    spreadsheet = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    rows = '<row><c t="s"><v>0</v></c></row>' * times
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet xmlns="{spreadsheet}"><sheetData>{rows}</sheetData></worksheet>'
    )
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{spreadsheet}"><si><t>{text}</t></si></sst>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        "</Types>", f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return saved


def test_a_small_upload_cannot_swell_without_limit(service, monkeypatch):
    def refusal(content):
        upload = {"key": "scenarios", "file": base64.b64encode(content).decode()}
        reply = service.operator("POST", "/v1/tables", upload)
        assert reply.status_code == 422
        return reply.json()["detail"]

    assert "shorten the names" in refusal(b"n" * 100_000 + b",b\n" + b"1,2\n" * 400)

    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 100_000)
    saved = repeating("long " * 2_000, 20)
    assert "100,000 characters" in refusal(saved.getvalue())

    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/sheet.xml", " " * 200_000)
    assert "unpacks to more than" in refusal(saved.getvalue())

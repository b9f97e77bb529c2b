"""The files that `report` and `diff` accept and refuse."""
import csv
import gzip
import io
import json
import lzma
import zipfile

import pytest

from test_inputs_doubts import workbook
from test_report import counts, json_lines, report_on, result

HEADER = ("row,input,kind,name,property,policy,decision,reason,issuers,owner,alias,rcode,dnssec,ttl,"
          "records,findings,checked_at,valid_until,detail\n")
LINE = ('1,a.example,domain,a.example,issuemail,restricted,,issuers_named,ca.example,a.example,,NOERROR,'
        'insecure,300,"0 issuemail ""ca.example""",,2026-01-01T00:00:00Z,2026-01-01T08:00:00Z,a detail\n')
ROW = result("a.example", ("issuemail", "ca.example"))
PACKED = gzip.compress((HEADER + LINE * 50).encode(), mtime=0)
FOREIGN = "not a result of caascan scan"


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for name, content in members.items():
            writer.writestr(name, content)
    return archive.getvalue()


REFUSED = {
    "last-cell.csv": (HEADER + LINE[:-4], "line 2: the last line has no end"),
    "quoted-cell.csv": (HEADER + LINE + LINE[:LINE.index('""')], "line 3"),
    "short-row.csv": (HEADER + LINE[:30] + "\n" + LINE, "line 2: the row does not have as many cells"),
    "records.csv": (HEADER + LINE.replace("0 issuemail", "issuemail"), "the records cannot be read"),
    "headless.csv": (LINE, FOREIGN),
    "empty.csv": ("", "the file is empty"),
    "empty.csv.gz": (gzip.compress(b""), "the file is empty"),
    "empty.json": ("\n", "the file is empty"),
    "unclosed.json": ("[\n" + json.dumps(ROW) + "\n", "ends too early"),
    "cut.jsonl": (json_lines([ROW, ROW])[:-20], "line 2"),
    "comma.jsonl": (json_lines([ROW]).replace(', "kind"', ' "kind"'), "not JSON as scan writes it"),
    "number.jsonl": (json_lines([{**ROW, "policy": 1}]), "not JSON as scan writes it"),
    "nameless.jsonl": (json_lines([{**ROW, "name": None}]), "lacks its name"),
    "ownerless.jsonl": (json_lines([{**ROW, "owner": None}]), "no owner"),
    "nul.jsonl": (json_lines([{**ROW, "name": "a\0b"}]), "NUL"),
    "no-rcode.jsonl": (json_lines([{key: ROW[key] for key in ROW if key != "rcode"}]), 'no field "rcode"'),
    "cut.csv.gz": (PACKED[:-4], "gzip"),
    "checksum.csv.gz": (PACKED[:-8] + bytes(4) + PACKED[-4:], "gzip"),
    "list.txt": ("a.example", FOREIGN),
    "list.json": ('["a.example"]', FOREIGN),
    "summary.json": ('{\n  "schema": 1,\n  "rows": 0\n}\n', FOREIGN),
    "certs.csv": ("row,sha256,serial,subject,not_after,decision,valid_until,identifiers\n", FOREIGN),
    "certs.jsonl": (json_lines([{"row": 1, "sha256": "00", "identifiers": [ROW]}]), FOREIGN),
    "smimea.csv": ("row,input,name,status,records\n", FOREIGN),
    "smimea.jsonl": (json_lines([{"row": 1, "name": "a", "records": [{"usage": 3, "data": ""}]}]), FOREIGN),
}

ACCEPTED = {
    "semicolons.csv": "sep=;\nMarch;;\n;;\n" + (HEADER + LINE).replace(",", ";") + ";;;\n",
    "unicode-text.txt": (HEADER + LINE).replace(",", "\t").encode("utf-16"),
    "no-last-end.csv": (HEADER + LINE).replace("\n", "\r\n")[:-2],
    "old-mac.csv": (HEADER.upper() + LINE).replace("\n", "\r"),
    "pretty-header.csv": HEADER.replace("_", " ").title() + LINE,
    "write.csv": '"",' + HEADER + '"1",' + LINE.replace(",,", ",NA,"),
    "write.table": HEADER + '"1",' + LINE,
    "saved.xlsx": workbook(list(csv.reader([HEADER, LINE]))),
    "titled.xlsx": workbook([["March", "policy"], [], *csv.reader([HEADER, LINE]), [" "]]),
    "spreadsheet.csv": "\ufeff" + (HEADER + LINE + "\n").replace("\n", "\r\n"),
    "later-columns.csv": "first," + HEADER[:-1] + ",last,keep.name\n" + "1," + LINE[:-1] + ',"a,\nb",c\n',
    "later-fields.jsonl": json_lines([{
        "first": {"name": ["}", {"policy": -1.5e30}, True]}, **ROW,
        "records": [{"signed": None, **ROW["records"][0]}], "keep": {"name": "b.example"}}]),
    "indented.json": json.dumps([ROW], indent=2, sort_keys=True),
    "escaped.jsonl": json.dumps(ROW).replace("ca.example", "\\u0063a.example"),
    "misnamed.csv": json_lines([ROW]),
    "packed.csv.xz": lzma.compress((HEADER + LINE).encode()),
    "shards.zip": zipped(one=HEADER + LINE, two=json_lines([ROW])),
}


@pytest.mark.parametrize("name", REFUSED)
@pytest.mark.parametrize("command", ["report", "diff"])
def test_a_cut_or_foreign_file_is_refused_and_the_old_output_stays(caascan, command, name):
    content, message = REFUSED[name]
    good, output = caascan.file("good", HEADER + LINE), caascan.file("out", "last night")
    done = caascan.run(command, "-o", output, good, caascan.file(name, content), status=1)
    assert f"{name}: " in done.stderr and message in done.stderr.partition(f"{name}: ")[2]
    assert output.read_text() == "last night" and not list(caascan.folder.glob("*.part"))


@pytest.mark.parametrize("form", ["csv", "jsonl", "json"])
def test_the_output_of_diff_is_foreign(caascan, form):
    caascan.run("diff", "-o", f"out.{form}", caascan.file("old", HEADER), caascan.file("new", HEADER + LINE))
    assert FOREIGN in caascan.run("report", f"out.{form}", status=1).stderr


@pytest.mark.parametrize("rows", [[["a.example"]], list(csv.reader([LINE]))], ids=["a list", "no header"])
def test_a_foreign_sheet_is_refused(caascan, rows):
    assert FOREIGN in caascan.run("report", caascan.file("book", workbook(rows)), status=1).stderr


@pytest.mark.parametrize("name", ACCEPTED)
def test_the_same_row_in_another_dress_is_the_same_row(caascan, name):
    path = caascan.file(name, ACCEPTED[name])
    assert caascan.rows("diff", caascan.file("plain", HEADER + LINE), path) == []
    assert json.loads(caascan.run("report", "-f", "json", path).stdout)["tags"]["issuemail"] == 1


@pytest.mark.parametrize("time, is_read", [
    ("2026-01-01 00:00:00", True), ("2026/01/01 01:00:00+01:00", True), ("2026-01-01 00:00:00 UTC", True),
    ("01/01/2026 00:00:00", False), ("2026-01-01 00:00", False), ("46023", False)])
def test_a_time_that_was_saved_again_is_read_or_its_column_is_named(caascan, time, is_read):
    def report(content):
        return caascan.run("report", "-q", "-f", "json", caascan.file("saved", HEADER + content))
    saved = report(LINE.replace("2026-01-01T00:00:00Z", time))
    assert (saved.stdout == report(LINE).stdout, "checked_at" in saved.stderr) == (is_read, not is_read)


@pytest.mark.parametrize("name", ["none.csv", "none.jsonl", "none.jsonl.gz", "none.json"])
def test_a_scan_of_nothing_is_a_result(caascan, scripted, name):
    caascan.run("scan", *scripted().options, "-o", name)
    assert json.loads(caascan.run("report", "-f", "json", name).stdout)["rows"] == 0
    for form in ("text", "html"):
        assert b"0 distinct names in 0 rows" in caascan.run("report", "-f", form, name).stdout
    assert json.loads(caascan.run("diff", "-f", "json", name, name).stdout) == []


def test_words_of_a_later_version_are_counted_and_never_as_no_caa(caascan):
    report = report_on(
        caascan,
        result("a.example", ("issue", ";"), policy="later", reason="why", dnssec="new", findings=["odd"]),
        result("b.example", policy="skipped", reason="blocklist"),
        result("c.example", kind="onion"))
    email = report["sections"]["smime"]
    assert [counts(email[key]) for key in ("policies", "reasons", "dnssec", "findings", "failures")] \
        == [{"later": 1}, {"why": 1}, {"new": 1}, {"odd": 1}, {"blocklist": 1}]
    assert counts(email["outcomes"]) == {"own": 1, "failed": 1}
    assert report["sections"]["other"]["names"] == 1


@pytest.mark.parametrize("command", ["report", "diff"])
def test_results_are_not_overwritten_by_what_is_made_from_them(caascan, command):
    path = caascan.file("scan.json", json.dumps([ROW]))
    assert "choose another output" in caascan.run(command, "-o", "./scan.json", path, path, status=2).stderr
    assert json.loads(path.read_text()) == [ROW]


@pytest.mark.parametrize("command", ["report", "diff"])
def test_a_missing_file_and_a_full_disk_are_failures(caascan, command):
    good = caascan.file("good", HEADER + LINE)
    assert "missing.csv" in caascan.run(command, "missing.csv", good, status=1).stderr
    assert "No space left" in caascan.run(command, "-o", "/dev/full", good, good, status=1).stderr

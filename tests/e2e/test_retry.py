"""scan --retry: a second pass over the rows that failed."""
import json

import pytest

from scripted import SERVFAIL
from test_jobs import interrupt, numbered, rows_in

NAMES = [f"n{n}.example" for n in range(1, 301)]
FAILED = [(n, f"n{n}.example") for n in range(7, 301, 10)]


@pytest.fixture
def first(caascan, scripted):
    """Scans the file `list`. Names whose first label ends in `failing` fail."""
    caascan.file("list", "\n".join(NAMES))

    def scan(output, *options, failing="7"):
        server = scripted(lambda query: query.reply(rcode=SERVFAIL)
                          if not query.is_probe and query.name.partition(".")[0].endswith(failing) else None)
        caascan.run("scan", *server.options, "--tries", 1, "-o", output, *options, "list")
        return caascan.folder / output
    return scan


@pytest.mark.parametrize("name, options", [("r.csv", []), ("r.jsonl.zst", ["--unordered"]), ("r.json.gz", [])])
def test_only_the_failed_rows_are_asked_under_their_own_numbers(caascan, scripted, first, name, options):
    server = scripted()
    done = caascan.run("scan", *server.options, "--retry", first(name, *options), "-o", "second.csv", "list")
    assert "retrying 30 of 300 rows" in done.stderr and "warning" not in done.stderr
    assert numbered(rows_in(caascan.folder / "second.csv")) == FAILED
    assert {query.name for query in server.asked()} == {"example", *dict(FAILED).values()}
    report = json.loads(caascan.run("report", "-f", "json", name, "second.csv").stdout)
    assert report["names"] == report["policies"]["unrestricted"] == 300


def test_results_in_any_order_and_a_list_from_a_pipe(caascan, resolver, first):
    header, *rows = first("r.csv").read_text().splitlines(keepends=True)
    results = caascan.file("r.csv", header + "".join(sorted(rows, reverse=True)))
    assert numbered(caascan.rows("scan", *resolver, "--retry", results, lines=NAMES)) == FAILED
    assert numbered(caascan.rows("scan", *resolver, "--retry", "-", "list", stdin=results.read_bytes())) == FAILED


def test_row_numbers_as_r_and_pandas_write_them(caascan, resolver, first):
    caascan.file("r.csv", first("r.csv").read_text().replace("\n100,", "\n1e+02,").replace("\n7,", "\n7.0,"))
    assert numbered(caascan.rows("scan", *resolver, "--retry", "r.csv", "list")) == FAILED


def test_a_file_on_standard_input_is_read_twice(caascan, resolver, first):
    command = ["scan", *resolver, "--retry", first("r.csv"), "-o", "second.csv"]
    with open(caascan.folder / "list") as source:
        assert caascan.start(*command, stdin=source).wait() == 0
    assert numbered(rows_in(caascan.folder / "second.csv")) == FAILED


def test_shards_of_either_pass_make_up_the_whole(caascan, resolver, first):
    whole, parts = first("r.csv"), {shard: first(f"{shard[0]}.csv", "--shard", shard) for shard in ("1/2", "2/2")}
    for passes in ([[whole, "--shard", shard] for shard in parts], [[part] for part in parts.values()],
                   [["1.csv", "--retry", "2.csv"]],
                   [[part, "--shard", shard] for shard, part in parts.items()]):
        assert sorted(row for options in passes
                      for row in numbered(caascan.rows("scan", *resolver, "--retry", *options, "list"))) == FAILED
    for options, warns in (([], True), (["--shard", "1/2"], False)):
        assert ("lacks" in caascan.run("scan", "-q", *resolver, "--retry", "1.csv", *options, "list").stderr) == warns


def test_a_third_pass_asks_what_no_earlier_one_answered(caascan, resolver, first):
    first("second.csv", "--retry", first("r.csv"), failing="17")
    rows = caascan.rows("scan", *resolver, "--retry", "second.csv", "list")
    assert [row["row"] for row in rows] == [17, 117, 217]
    done = caascan.run("scan", "-q", *resolver, "--retry", "r.csv", "--retry", "second.csv", "-o", "third.csv", "list")
    assert [row["row"] for row in rows_in(caascan.folder / "third.csv")] == ["17", "117", "217"] and done.stderr == ""


@pytest.mark.parametrize("lines, problem", [
    ([*NAMES[:-1], "other.example"], "its row 300 differs"), (NAMES[1:], "its row 1 "),
    ([f"a@{name}" for name in NAMES], "its row 1 "), (NAMES[:-1], "it has a row 300"),
    ([*NAMES, "more.example"], "it ends at row 300")])
def test_another_list_is_refused_before_any_query(caascan, scripted, first, lines, problem):
    results, server = first("r.csv"), scripted()
    command = ["scan", *server.options, "--retry", results, "-o", "second.csv"]
    told = caascan.run(*command, caascan.file("other", "\n".join(lines)), status=2).stderr
    assert "r.csv: is a scan of another list" in told and problem in told and server.seen == []
    assert problem in caascan.run(*command, stdin="\n".join(lines), status=2).stderr
    assert not list(caascan.folder.glob("second*"))


def test_another_type_of_certificate_is_refused(caascan, resolver, first):
    results = first("r.csv", "--cert-type", "tls")
    assert "--cert-type tls" in caascan.run("scan", *resolver, "--retry", results, "list", status=2).stderr
    assert numbered(caascan.rows("scan", *resolver, "--retry", results, "--cert-type", "tls", "list")) == FAILED


@pytest.mark.parametrize("name", ["r.csv", "r.jsonl"])
def test_odd_input_is_known_again(caascan, resolver, first, name):
    lines = ["=x@n7.example", "'y@n17.example", '"J\u00f6 \x01 Doe" <jo@n27.example>', "*.N37.Example.", "192.0.2.6/31",
             "a@\0", "-"]
    caascan.file("list", "\n".join([*NAMES[:6], *lines]))
    wanted = [row["row"] for row in rows_in(first(name, "--expand-cidr")) if row["policy"] == "error"]
    rows = caascan.rows("scan", *resolver, "--retry", name, "--expand-cidr", "list")
    assert [row["row"] for row in rows] == list(map(int, wanted)) and len(rows) >= 4


def test_an_excluded_row_is_not_asked_and_a_failed_mx_is(caascan, resolver, first):
    results = first("r.jsonl", "--mx")
    rows = rows_in(results)
    rows[6]["reason"], rows[0]["mail"] = "excluded", "error"
    results.write_text("".join(json.dumps(row) + "\n" for row in rows))
    assert numbered(caascan.rows("scan", *resolver, "--retry", results, "--mx", "list")) == [(1, NAMES[0]), *FAILED[1:]]


def test_results_without_a_failure_give_a_table_without_a_row(caascan, resolver, first):
    assert caascan.run("scan", *resolver, "--retry", first("r.csv", failing="!"), "list").stdout.count(b"\n") == 1


@pytest.mark.parametrize("spoil", [lambda text: text[:-50], lambda text: text.replace("\n7,", "\nseven,"),
                                   lambda text: text.replace("row,", "line,", 1), lambda text: "a.example\n"])
def test_spoilt_results_are_refused(caascan, resolver, first, spoil):
    results = caascan.file("r.csv", spoil(first("r.csv").read_text()))
    assert "r.csv" in caascan.run("scan", *resolver, "--retry", results, "list", status=1).stderr


@pytest.mark.parametrize("options", [[], ["--unordered", "--shard", "2/2"]])
def test_a_second_pass_resumes_with_the_same_results_alone(caascan, resolver, options):
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(30_000)))
    text = caascan.run("scan", *resolver, source).stdout.decode()
    results = caascan.file("r.csv", text.replace("restricted,,issuers_named", "error,,timeout"))
    command = ["scan", *resolver, "--retry", results, *options, "--resume", "-o", "second.csv", source]
    interrupt(caascan, command, "second.csv")
    other = caascan.file("other.csv", results.read_text().replace("error,,timeout", "restricted,,issuers_named", 1))
    assert '"retry"' in caascan.run(*[other if arg == results else arg for arg in command], status=2).stderr
    assert "resuming" in caascan.run(*command).stderr
    assert sorted(numbered(rows_in(caascan.folder / "second.csv"))) == \
        [row for row in sorted(numbered(caascan.rows("scan", *resolver, *options, source))) if row[0] % 10 in (4, 8)]

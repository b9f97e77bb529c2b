"""caascan certs on a CA's exports: tables and JSON, each row's request, and CCADB's list."""
import csv
import gzip
import io
import json
import os
import select
import subprocess

import pytest
from cryptography import x509

from pki import Cert, pkcs7, request
from servers import caa
from test_inputs_doubts import workbook

YES, NO, MINE = (Cert(f"{name}.example") for name in ("yes", "no", "mine"))
ACCOUNT = "https://ca.example/7"
CELLS = {
    "PEM": lambda cert: cert.pem.decode(),
    "PEM on one line": lambda cert: cert.pem.decode().replace("\n", " "),
    "PEM with escapes": lambda cert: cert.pem.decode().replace("\n", "\\n"),
    "PEM after a key": lambda cert: (cert.private_key() + cert.pem).decode(),
    "base64": lambda cert: cert.base64.decode(),
    "hex": lambda cert: cert.der.hex().upper(),
    "bytea": lambda cert: "\\x" + cert.der.hex(),
    "PKCS #7": lambda cert: "0x" + pkcs7(cert.der).hex(),
}


def table(*rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def objects(header, *rows):
    return [dict(zip(header, row)) for row in rows]


LAYOUTS = {
    "CSV": table,
    "TSV in UTF-16": lambda *rows: table(*rows, delimiter="\t").encode("utf-16"),
    "gzip, the cell first": lambda *rows: gzip.compress(table(*(row[::-1] for row in rows), delimiter=";").encode()),
    "XLSX": lambda *rows: workbook(rows),
    "JSON": lambda *rows: json.dumps({"data": objects(*rows)}, indent=1).replace("+", "\\u002B").replace("/", "\\/"),
    "JSON Lines": lambda *rows: "\n".join(map(json.dumps, objects(*rows))),
}


@pytest.fixture(scope="module")
def tree(signed_tree):
    return signed_tree([caa("yes.example", "issue", "ca.example"), caa("no.example", "issue", ";"),
                        caa("mine.example", "issue",
                            f"ca.example; accounturi={ACCOUNT}; validationmethods=ca-tbr-7; plan=gold")]).options


@pytest.fixture
def recheck(caascan, tree):
    def run(content, *options, ca=("--issuer", "ca.example"), **more):
        return caascan.rows("certs", *tree, *ca, *options, caascan.file("export", content), **more)
    return run


def decisions(rows):
    return [row["decision"] for row in rows]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("cell", CELLS)
def test_every_row_of_an_export_gets_a_row(recheck, layout, cell):
    yes, no = CELLS[cell](YES), CELLS[cell](NO)
    export = LAYOUTS[layout](("id", "body"), ("1", yes), ("2", None), ("3", "NULL"), ("4", no[:-60]), ("5", no))
    rows = recheck(export)
    assert decisions(rows) == ["permit", "unknown", "unknown", "unknown", "deny"]
    assert (rows[0]["sha256"], rows[4]["sha256"]) == (YES.sha256, NO.sha256) and "keep" not in rows[0]
    assert [row["keep"] for row in recheck(export, "--keep", "id")] == [{"id": str(n)} for n in range(1, 6)]


def test_a_bundle_may_be_pasted_into_a_sheet(recheck):
    book = workbook([[], *([line] for line in YES.pem.decode().split("\n")), [NO.pem.decode()]])
    assert [(row["sha256"], row["decision"]) for row in recheck(book)] == [(YES.sha256, "permit"), (NO.sha256, "deny")]


def test_a_cell_may_hold_a_chain_a_request_or_a_large_certificate(recheck):
    large = Cert(*(f"n{n}.yes.example" for n in range(5000)))
    export = table(("id", "pem"), (1, (YES.pem + NO.pem).decode()), (2, request("no.example").hex()),
                   (3, large.pem.decode()))
    assert [(row["keep"]["id"], row["decision"]) for row in recheck(export, "--keep", "id")] == \
        [("1", "permit"), ("1", "deny"), ("2", "deny"), ("3", "permit")]


def test_two_columns_of_certificates_need_a_choice(recheck, caascan, tree):
    export = table(("old", "new"), (YES.base64.decode(), NO.base64.decode()))
    assert "--column" in caascan.run("certs", *tree, caascan.file("export", export), status=2).stderr
    assert decisions(recheck(export, "--column", "new")) == ["deny"]
    assert decisions(recheck(export, "--input-format", "list")) == ["permit", "deny"]


def test_a_bundle_has_no_columns(recheck, caascan, tree):
    for content in YES.pem, YES.der:
        assert decisions(recheck(content, "--column", "pem")) == ["permit"]
        assert 'no column "id"' in caascan.run("certs", *tree, "--keep", "id", "export", status=2).stderr


def test_each_row_has_its_own_request(recheck):
    rows = [(ACCOUNT, "dns-01", "ca-tbr-7", "gold"), ("https://ca.example/8", "", "ca-tbr-7", "gold"),
            (ACCOUNT, "http-01", "", "gold"), (ACCOUNT, "", "ca-tbr-7", "tin"), ("", "", "", "gold")]
    export = table(("pem", "account", "acme", "br", "plan"), *((MINE.pem.decode(), *row) for row in rows))
    options = ["--account-column", "account", "--method-column", "acme", "--method-column", "br",
               "--param-column", "plan=plan"]
    assert decisions(recheck(export, *options)) == ["permit", "deny", "deny", "deny", "conditional"]
    assert decisions(recheck(export, *options, "--account-uri", ACCOUNT, "--validation-method", "ca-tbr-7")) == \
        ["permit", "deny", "deny", "deny", "conditional"]


def test_any_account_and_method_may_match(recheck, caascan):
    def run(accounts, methods):
        options = [*(f"--account-uri={uri}" for uri in accounts), *(f"--validation-method={m}" for m in methods)]
        row, = recheck(MINE.pem, *options, "--param", "plan=gold", "--summary", "s.json")
        settings = json.loads((caascan.folder / "s.json").read_text())["settings"]
        return row["decision"], settings["account-uri"], settings["validation-method"]

    accounts, methods = ["a:1", ACCOUNT, "a:2"], ["dns-01", "ca-tbr-7"]
    assert run(accounts, methods) == ("permit", accounts, methods)
    assert run(["a:1", "a:2"], methods)[0] == "deny"
    assert run([ACCOUNT], ["http-01"]) == ("deny", ACCOUNT, "http-01")


HEADER = ("Subject", "Subject Key Identifier (Hex)", "Recognized CAA Domains")
CCADB = [HEADER, ("CN=One 1; O=One, Inc.; C=US", "AA" * 20, "old.example; None"),
         ("CN=Two 1; C=US", ":".join(["bb"] * 20), "two.example"), ("CN=Three 1", "CC" * 20, "N/A"),
         ("CN=One 1; O=One, Inc.; C=US", "aa" * 20, "CA.example.,\nold.example"), ("CN=Keyless", "", "ca.example")]


def issued_by(key_byte, name):
    return Cert(name, extensions=[x509.AuthorityKeyIdentifier(bytes([key_byte]) * 20, None, None)]).pem


@pytest.mark.parametrize("listing", [table(*CCADB), table(("Title",), *CCADB, delimiter=";").encode("utf-16"),
                                     workbook([("Title",), *CCADB])], ids=["as published", "saved again", "XLSX"])
def test_ccadb_gives_each_certificate_its_ca(recheck, caascan, listing):
    bundle = b"".join([issued_by(0xAA, "yes.example"), issued_by(0xBB, "yes.example"), issued_by(0xBB, "open.example"),
                       issued_by(0xCC, "open.example"), issued_by(0xDD, "open.example"), Cert("open.example").pem])
    rows = recheck(bundle, "--fail-on", "unknown", ca=("--ccadb", caascan.file("ccadb", listing)), status=3)
    assert [(row["decision"], row["ca"], row["ca_domains"]) for row in rows] == [
        ("permit", "One, Inc.", ["old.example", "ca.example"]), ("deny", "Two 1", ["two.example"]),
        ("permit", "Two 1", ["two.example"]), ("unknown", "Three 1", []), ("unknown", None, []), ("unknown", None, [])]
    assert all("CCADB" in row["detail"] and row["valid_until"] is None for row in rows[3:])
    assert "ca" not in recheck(bundle)[0]


@pytest.mark.parametrize("listing, words", [("a,b\n1,2\n", "Recognized CAA Domains"), (table(HEADER), "lists no CA"),
                                            (table(HEADER, ("CN=x", "1.2E+39", "a.example")), "ccadb:2"),
                                            (table(*CCADB) + '"CN=cut', "quote")], ids=range(4))
def test_a_damaged_ccadb_list_fails_the_run(caascan, tree, listing, words):
    done = caascan.run("certs", *tree, "--ccadb", caascan.file("ccadb", listing), caascan.file("c", YES.pem), status=1)
    assert words in done.stderr and not done.stdout


@pytest.mark.parametrize("options", [["--ccadb", "x", "--issuer", "ca.example"], ["--skip", "roots"],
                                     ["--input-format", "zone"], ["--account-column", "a"]], ids=range(4))
def test_wrong_usage(caascan, tree, options):
    caascan.run("certs", *tree, *options, caascan.file("c", YES.pem), status=2)


def test_with_an_issuer_a_rare_certificate_in_another_column_is_refused(caascan, tree, recheck):
    cell = CELLS["base64"]
    rows = [("id", "cert", "note"), *((n, cell(YES), "renewed") for n in range(12)), (12, cell(YES), cell(NO))]
    done = caascan.run("certs", *tree, "--issuer", "ca.example", caascan.file("issued.csv", table(*rows)), status=2)
    assert '"note"' in done.stderr
    assert decisions(recheck(table(*rows[:-1]))) == ["permit"] * 12


@pytest.mark.parametrize("layout", ["CSV", "JSON Lines"])
@pytest.mark.parametrize("cell", ["PEM", "base64", "hex"])
def test_a_row_in_an_open_pipe_is_not_held_back(caascan, tree, layout, cell):
    process = caascan.start("certs", *tree, "-f", "jsonl", "-", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    export = LAYOUTS[layout](("id", "body"), ("1", CELLS[cell](YES)))
    os.write(process.stdin.fileno(), export.encode().rstrip() + b"\n")
    assert select.select([process.stdout], [], [], 20)[0]
    assert json.loads(process.stdout.readline())["sha256"] == YES.sha256

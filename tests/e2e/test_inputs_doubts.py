"""Files that are easy to misread: each is read right, or refused with the cause (docs/input.md)."""
import datetime
import io
import json
import subprocess
import zipfile

import openpyxl
import pytest

from test_inputs import zipped

A, B = AB = ["a.example", "b.example"]
MANY = [f"n{n}.example" for n in range(6000)]
BRAND = [f"brand.{tld}" for tld in "app dev shop xyz info biz top site online store club live tech blog".split()]
MAIL_HOSTS = [f"mail.n{n}.{('example', 'test')[n % 2]}" for n in range(30)]
RECORDS = [{"name": name} for name in MANY]


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:  # The first sheet stays empty.
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def by_hand(rows="", strings="", styles="<styleSheet/>", settings=""):
    """A workbook whose cells refer to shared strings, as Excel's do and openpyxl's need not."""
    relations = "".join(f'<Relationship Id="{part}" Type="/{part}" Target="{part}.xml"/>'
                        for part in ("worksheet", "sharedStrings", "styles"))
    return zipped({
        "xl/worksheet.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
        "xl/sharedStrings.xml": f"<sst>{strings}</sst>", "xl/styles.xml": styles,
        "xl/_rels/workbook.xml.rels": f"<Relationships>{relations}</Relationships>",
        "xl/workbook.xml": f'<workbook>{settings}<sheets><sheet name="A" r:id="worksheet"/></sheets></workbook>'})


def moved(book, sheet, **more):
    """A workbook with its parts in other places than usual, which only its relationships tell."""
    def relation(kind, target):
        return f'<Relationships><Relationship Id="{kind}" Type="/{kind}" Target="{target}"/></Relationships>'
    folder, _, name = book.rpartition("/")
    return zipped({
        "_rels/.rels": relation("officeDocument", f"/{book}"),
        book: '<workbook><sheets><sheet name="A" r:id="worksheet"/></sheets></workbook>',
        f"{folder}/_rels/{name}.rels".lstrip("/"): relation("worksheet", sheet),
        "data/my list.xml": f"<worksheet><sheetData>{inline(A)}</sheetData></worksheet>", **more})


def inline(text):
    return f"<row><c t='inlineStr'><is><t>{text}</t></is></c></row>"


def shared(*numbers):
    return "".join(f"<row><c t='s'><v>{number}</v></c></row>" for number in numbers)


RUNS = "<r><t>a.</t></r><r><t>_x0065_xample</t></r><rPh><t>x</t></rPh>"
SOA = "example. 1 IN SOA a.test. b.test. 1 1 1 1 1\n"
NS = "a.example. 1 IN NS ns.test.\n"
DIG = "\n; <<>> DiG 9.18.33 <<>> @192.0.2.53 AXFR example.\n;; global options: +cmd\n"
LOST = ";; communications error to 192.0.2.53#53: end of file\n"
LINK = zipfile.ZipInfo("latest")
LINK.external_attr = 0o120777 << 16

READ = {
    "several on a line": ("a.example b.example\na.example;b.example,a.example\n", AB * 2 + [A]),
    "several under a heading": ("domain\na.example, b.example\n", AB),
    "several in a cell": ('1,"a.example; b.example"\n2,"a.example, intranet, b.example"\n', AB + [A, None, B]),
    "several with names": ('to\tid\nDoe, Jo <jo@a.example>; al@b.example (Al)\t1\n', AB),
    "placeholders in a list": ("a.example\nNULL\nn.a.\nna.\nb.example\n", [A, None, None, "na", B]),
    "a lone placeholder": ("id,email\n1,NULL\n", [None]),
    "a lone top-level domain": ("na\n", ["na"]),
    "a range of addresses": ("192.0.2.1-254\na.example\n192.0.2.1 - 192.0.2.9\n", [None, A, None]),
    "a capital sharp s": ("FA\u1e9e.example\n", ["xn--fa-hia.example"]),
    "an address is no heading": ("EMAIL;TYPE=WORK:jo@c.example\nTEL;TYPE=CELL:555\n", [None, None]),
    "a lone column with a tall cell": (workbook([["Doe, Jo <jo@a.example>"], [f"{A}\n{B}"]]), [A, *AB]),
    "top-level domains": ("com\nna\norg\n", ["com", "na", "org"]),
    "a word among addresses": ("id,email\n1,jo@a.example\n2,ask\n3,al@b.example\n", [A, None, B]),
    "comments": ("// Jo <jo@c.example>\n;c.example\n!c.example\na.example // c.example\nb.example ; x\n", AB),
    "order numbers": ('Order,Email,Note\n#1,jo@a.example,"x\ny"\n#2,,\n#3,al@b.example,\n', [A, None, B]),
    "order numbers alone": ("".join(f"#1,{name}\n" for name in MANY * 2), MANY * 2),
    "an empty first column": ("".join(f";{name}\n" for name in MANY * 2), MANY * 2),
    "a comment above a header": ("#from,https://c.example\nid,domain\n1,a.example\n2,b.example\n", AB),
    "URLs with commas": ("http://a.example/0,85,20.html\nhttp://b.example/1,2.php?x=c.example\n", AB),
    "spaces": ("rank  domain\n   1  a.example # c.example\n  10  b.example\n", AB),
    "colours": ("\x1b[01;31m\x1b[Ka.example\x1b[m\x1b[K\nb.\x1b[1mexample\x1b(B\x1b[m\n", AB),
    "NaN": ('{"domain":"a.example","x":-Infinity}\n{"domain":NaN}\n{"domain":"b.example"}', [A, None, B]),
    "a wrapper": (json.dumps({"from": "https://c.example", "a": {"data": RECORDS}, "n": 1}) + "\n", MANY),
    "a crowded wrapper": (json.dumps({"x": "x" * 99999, "ids": [*range(30000)], "data": MANY}, indent=1), MANY),
    "pages": (json.dumps([{"data": RECORDS}, {"data": [{"name": A}, {}]}]), MANY + [A, None]),
    "long elements": (json.dumps({"data": [*RECORDS, {"name": A, "x": "x" * 99999},
                                           {"name": A, "x": [0] * 40000}, {"name": B}]}), MANY + [None, None, B]),
    "a workbook": (workbook([["March"], [], ["Name", None, "E-Mail"], ['"Jo", Doe', None, "jo@a.example"]],
                            [[name] for name in MANY]), [A] + MANY),
    "a formula without a value": (workbook([[A], ["=A1"], [B]]), [A, None, B]),
    "runs of text": (by_hand(f"<row><c t='inlineStr'><is>{RUNS}</is></c></row>"), [A]),
    "shared strings": (by_hand(shared(2, 0, 1, 2), f"<si><t/></si><si><t>{B}</t></si><si>{RUNS}</si>"), [A, B, A]),
    "an address that starts with a mark": ("!jo@a.example\n! al@c.example\njo@a.example, !al@b.example\n", [A, *AB]),
    "such an address in a table": ("email,n\n!jo@a.example,1\nal@b.example,2\n", AB),
    "a sheet has no comments": (workbook([["note", "host"], ["! x", A], ["// y", B], ["# z", A], [";", B]]), AB * 2),
    "nor has its lone column": (workbook([["<?xml"], ["# x"], [A], ["; c.example"], [f"{A} # x"], [B]]),
                                [None, None, A, "c.example", None, B]),
    "cells beyond a sheet's sample": (workbook([[A]] * 14000 + [[f"{B}\n{B}", "note", A]]), [A] * 14000 + [B, B, A]),
    "a cell's quotes and commas are its own": (workbook([[A], [f'"{B}"'], [f"{A}, {B}"]]), [A, None, *AB]),
    "a cell's line ends and colours": (
        by_hand(inline(f"{A}_x000D_\n{B}_x000D_{A}") + inline(f"_x001B_[1m{B}_x001B_[m")), AB * 2),
    "a sheet of arrays is no sheet of notes": (workbook([["{a.example,b.example}"]], [[A]]), [*AB, A]),
    "a sheet's header and title": (workbook([["Hosts, March"], [], ["domain"], [A], ["domain"], [B]]), AB),
    "cells beyond a sheet's header": (workbook([["host", "n"], [A, 1, "x", "y"], [B]]), AB),
    "many empty rows above a table": (
        by_hand("<row><c/></row>" * 200000 + inline(A).replace("<row>", "<row><c><v>1</v></c>")), [A]),
    "a text formula without a value": (
        by_hand(inline(A) + "<row><c t='str'><f>x</f></c></row><row><c t='str'><f>x</f><v/></c></row>"), [A, None]),
    "a workbook in another folder": (moved("a/b/book.xml", "../.././data/my%20list.xml"), [A]),
    "a workbook in no folder": (moved("book.xml", "data/my list.xml"), [A]),
    "arrays in cells": (
        'id,names\n1,"{a.example,b.example}"\n2,"[""a.example"",\n ""\\u0062.example""]"\n3,{a.example}\n'
        '4,"[\'a.example\', None]"\n5,{}\n6,[deleted]\n', AB * 2 + [A, A, None, None, None]),
    "arrays on lines": ('{"*.a.example",b.example,a.example}\n{a.example,b.example,a.example}\n', [*AB, A] * 2),
    "arrays between bars": ("1|{a.example,b.example,a.example}\n2|{b.example}\n", AB * 2),
    "an array in a JSON string": ('{"names":"[\\"a.example\\",\\"b.example\\"]"}\n', AB),
    "a zone's type after a parenthesis": ("$ORIGIN example.\na ( 60 ; x\n IN NS ns )\nb NS ns\n", AB),
    "base64 that starts like a comment": (
        SOA + NS + " RRSIG DS 13 2 1 ( 1 1 1 example.\n //AA\n// )\nb NS ns\n", AB),
    "a zone's only comment": (SOA + "# old NS ns\n  ; x\n" + NS, [None, A]),
    "Namibia in the root zone": (". SOA a. b. 1 1 1 1 1\nna. NS a.\nnull. NS a.\n", ["na", "null"]),
    "Namibia in JSON": ('["mz", "na", "ne"]', ["mz", "na", "ne"]),
    "a whole zone transfer": (DIG + SOA + NS + SOA + ";; XFR size: 3 records\n", [A]),
    "a zone transfer that was tried again": (DIG + SOA + LOST + SOA + NS + SOA, [A]),
    "a dotted heading beside an empty cell": ("company.site,\na.example,5\n", ["company.site", A]),
    "a dotted heading that is no domain": ("id,site.domain\n1,a.example\n", [A]),
    "an address of odd characters": ("!#$%&*+/=?^`{|}~@a.example\njo@b.example\n", AB),
    "a title of one word": ("Customers\ndomain\na.example\n", [A]),
    "a header of unknown words": ("Kunde;Ort\na.example;Berlin\n", [A]),
    "a header of usual words": ("customer,city\na.example,Berlin\n", [A]),
    "a title of several cells": ("Report,Q1\nBy,admin\n\nid,domain\n1,a.example\n", [A]),
    "one brand under many suffixes": ("\n".join(BRAND), BRAND),
    "the same host of many domains": ("\n".join(MAIL_HOSTS), MAIL_HOSTS),
    "a sheet of nothing but labels": (workbook([[A]], [["com"], ["net"]]), [A, "com", "net"]),
    "a clear heading": ("host,mx\na.example,b.example\n", [A]),
    "dotted names of fields": ('{"dns.query":"a.example"}\n{"dns.query":"b.example"}\n', AB),
    "a sheet of single labels": (workbook([[A]], [["tld"], ["com"]]), [A, "com"]),
    "a link in a zip file": (zipped({"a": A, LINK: "list.txt", "b": B}), AB),
    "a link to a name that is not ASCII": (zipped({"a": A, LINK: "l\u00efst.txt", "b": B}), AB),
    "a long window": (subprocess.run(["zstd", "--long=28"], input=A.encode(), capture_output=True).stdout, [A]),
}

# The content, words of the message, and the options that settle it.
REFUSED = {
    "two columns of names": ('Common Name,SANs\na.example,"a.example, b.example"\n', '"SANs"', "--column SANs"),
    "no clear heading": ("cn,alt\na.example,DNS:b.example\n", '"alt"', "--column cn"),
    "an empty column under a clear heading": ("domain,mx\n,b.example\n", '"domain"', "--column mx"),
    "a hosts file": ("0.0.0.0 a.example\n0.0.0.0 b.example c.example\n", "columns 1", "--column 2"),
    "a line of a hosts file": ("0.0.0.0 a.example\n", "hosts file", "--column 2"),
    "one line of addresses": ("jo@a.example; al@b.example;\n", "1 and 2", "--input-format list"),
    "an address in a title": ("contact: jo@c.example\ndomain\na.example\n", "line 1", "--column domain"),
    "a faulty row above a table": ("2001:db8::1-ff\n192.0.2.1,5\n", "line 1", "--column 1"),
    "a sheet's title, by its number": (
        workbook([["a\nb\nc"], [], ["to jo@c.example"], ["n", "host"], [1, A]]), "line 3", "--column host"),
    "labels above a list": ("intranet\nwww\nmail\na.example\n", '"mail"', "--input-format list"),
    "a label above a heading": ("intranet\nserver-name\na.example\n", "line 1", "--input-format list"),
    "labels above a table": ("intranet,x\nmail,y\na.example,z\n", "line 2", "--column mail"),
    "a top-level domain beside a usual heading": ("de,country\na.example,private\n", "line 1", "--column 1"),
    "a host beside one": ("intranet,customer\na.example,partner\n", "line 1", "--column 1"),
    "a host above domains": ("mail,5\na.example,6\n", "line 1", "--column mail"),
    "a capitalised host for a header": ("Server01,prod\na.example,prod\n", "line 1", "--column 1"),
    "a faulty row for a header": ("a .example,prod\nb.example,test\n", "line 1", "--column 1"),
    "a title that starts with a name": ("a.example (old)\n1,b.example\n2,c.example\n", "line 1", "--column 2"),
    "a heading that is a country": ("CN\na.example\n", '"CN"', "--column CN"),
    "netmasks": ("192.0.2.0 255.255.255.0\n", "netmasks", "--input-format list"),
    "one key among others": ('{"v":1,"by":"x","at":2,"a.example":{"mx":"c.example"}}', "keys such as", "--column 4"),
    "an unknown word above a list": ("Kunde\na.example\n", '"Kunde"', "--column Kunde"),
    "a label for a header": ("intranet,office\na.example,lab\n", "line 1", "--column intranet"),
    "a domain for a header": ("company.site,none\na.example,5\n", "line 1", "--column 1"),
    "a comment like a row": ("order,domain\n# old,a.example\n1002,b.example\n", "line 2", "--column domain"),
    "a column that starts late": ("Kunde,alt\n" + "a.example,\n" * 20000 + "a.example,b.example\n", '"alt"',
                                  "--column Kunde"),
    "a second list": (json.dumps({"old": MANY * 2, "new": AB}), '"new"', "--column old"),
    "a late list": (json.dumps({"hosts": ["?"] * 20000 + AB}), '"hosts"', "--column hosts"),
    "keys": (json.dumps({"policies": {A: {}, B: {"mx": ["c.example", "d.example"]}}}), "keys such as",
             "--column policies.b.example.mx"),
    "keys of many records": ('{"a.example":{"host":"c.example"}}\n{"b.example":{}}\n', "keys such as", "--column 1"),
    "many keys": (json.dumps({name: "c.example" for name in MANY}), "keys such as", "--column n0.example"),
    "reversed names": ("com.example\norg.example.www\n", "reversed", "--input-format list"),
    "sorted reversed names": ("".join(f"{n}\taaa.host{n}\n" for n in range(20)), "reversed", "--column 2"),
    "reversed names in JSON": ('["com.example"]', "reversed", "--input-format json"),
    "a heading of reversed names": ("#rank\t#host_rev\n1\taaa.example\n", "reversed", "--column 2"),
    "that heading as a comment": ("#host_rev\naaa.example\n", "reversed", "--column 1"),
    "a length before its address": ("bits,net\n24,192.0.2.0\n", "--prefixes", "--column net"),
    "far stray quotes": ('id,x,host\n1,x,a.example\n2,"' + "3,x,a.example\n" * 9000 + '",b.example\n', "line 3",
                         "--input-format csv"),
    "near stray quotes": ('host,x\na.example,"\nc.example\n"\n', "stray quote", "--input-format csv"),
    "32 hex digits": ("20010db800000000000000000000000a\n", "32 hex digits", "--input-format list"),
    "another tool's answers": ("a.example. NS ns.example.\nb.example. CNAME ns.example.\n", "answers", "--column 1"),
    "answers without NS": (SOA + "a.example. 1 IN A 192.0.2.1\n", "answers", "--input-format zone"),
    "late answers": ("".join(f"{name}. NS ns.example.\n" for name in MANY * 2) + "b.example. CNAME x.\n", "answers",
                     "--input-format zone"),
}

TOLD = {
    "a vCard": ("BEGIN:VCARD\nFN:Jo\nEMAIL;TYPE=WORK:jo@a.example\nTEL;TYPE=CELL:5\nEND:VCARD\n", 0, "are invalid"),
    "a filter list": ("! x\n||a.example^\n||b.example^\n", 0, "2 of the first 2 rows are invalid"),
    "a sheet of notes": (workbook([[A]], [["Sum", 1]]), 0, "is skipped"),
    "a zone transfer that broke off": (DIG + SOA + NS + LOST, 1, "broke off"),
    "that without dig's heading": (SOA + NS + LOST, 1, "broke off"),
    "a zone transfer that was refused": (DIG + "; Transfer failed.\n", 1, "failed"),
    "one of two transfers": (DIG + "; Transfer failed.\n" + DIG + SOA + NS + SOA, 1, "closing SOA"),
    "a zone transfer that was cut": (DIG + SOA + NS, 1, "closing SOA"),
    "another office document": (moved("word/a.xml", "", **{"word/a.xml": "<document/>"}), 1, "other than XLSX"),
    "a cut workbook": (workbook([[A]])[:-30], 1, "cut"),
    "broken XML": (by_hand("<row>"), 1, "mismatched tag"),
    "a cell in no row": (by_hand(inline(A) + "<c r='B1'><v>1</v></c>"), 1, "out of place"),
    "a missing string": (by_hand(shared(1), "<si/>"), 1, "string that is missing"),
    "entities": (by_hand(styles="<!DOCTYPE a [<!ENTITY b 'c'>]><a/>"), 1, "document type"),
}


@pytest.mark.parametrize("case", READ)
def test_a_file_is_read_right_by_name_or_in_a_pipe(caascan, resolver, case):
    content, names = READ[case]
    assert [row["name"] for row in caascan.rows("scan", *resolver, caascan.file("list", content))] == names
    assert [row["name"] for row in caascan.rows("scan", *resolver, stdin=content)] == names


@pytest.mark.parametrize("case", REFUSED)
def test_an_ambiguous_file_is_refused_before_any_row_until_an_option_settles_it(caascan, resolver, case):
    content, words, options = REFUSED[case]
    path = caascan.file("list", content)
    done = caascan.run("scan", "-q", "-f", "jsonl", *resolver, path, status=2)
    assert words in done.stderr and options.split()[0] in done.stderr and not done.stdout
    caascan.run("scan", *resolver, *options.split(), path)


@pytest.mark.parametrize("case", ["another tool's answers", "near stray quotes", "a comment like a row"])
def test_the_start_of_a_pipe_is_refused_before_any_row(caascan, resolver, case):
    content = REFUSED[case][0].replace("host,x\n", "host,x\nb.example,\n")
    assert not caascan.run("scan", "-f", "jsonl", *resolver, stdin=content, status=2).stdout


def test_a_later_file_or_member_is_refused_before_the_first_query(caascan, scripted):
    server, many = scripted(), "\n".join(MANY)
    for files in [many, "com.example"], [zipped({"a": many, "b": "com.example"})]:
        paths = [caascan.file(f"list{n}", content) for n, content in enumerate(files)]
        assert "reversed" in caascan.run("scan", *server.options, *paths, status=2).stderr
    assert not server.seen


@pytest.mark.parametrize("content", [
    "order,hostname,additional\n1,a.example,b.example\n",
    "hostname,note\n" + "a.example,new\n" * 20000 + "a.example,b.example\n",
    '{"hostname":"a.example"}\n' * 2000 + '{"hostname":"a.example","more":["b.example"]}\n',
    "hostname,more\n" + "a.example,none\n" * 3 + 'a.example,"DNS:b.example, DNS:c.example"\n',
], ids=["at once", "late", "a late key", "as OpenSSL prints them"])
def test_with_an_issuer_no_heading_outranks_a_second_column_of_names(caascan, resolver, content):
    command = ["scan", "-q", *resolver, caascan.file("list", content)]
    issuer = ["--issuer", "ca.example", "--cert-type", "tls", "--trust-anchor", "none"]
    assert "--column" in caascan.run(*command, *issuer, status=2).stderr
    assert caascan.run(*command).stderr == ""
    caascan.run(*command, *issuer, "--column", "hostname")


def test_with_an_issuer_crt_sh_needs_no_option_though_a_ca_has_a_url_in_its_name(caascan, resolver):
    record = {"issuer_name": "O=Go.com, Inc., OU=http://certs.go.com/", "common_name": A, "name_value": f"{A}\n{B}"}
    issuer = ["--issuer", "ca.example", "--cert-type", "tls", "--trust-anchor", "none"]
    assert [row["name"] for row in caascan.rows("scan", *resolver, *issuer, stdin=json.dumps([record]))] == AB


@pytest.mark.parametrize("case", TOLD)
def test_a_problem_is_told_even_when_quiet(caascan, resolver, case):
    content, status, words = TOLD[case]
    assert words in caascan.run("scan", "-q", *resolver, caascan.file("list", content), status=status).stderr


@pytest.mark.parametrize("content", [READ["spaces"][0], TOLD["a sheet of notes"][0],
                                     'domain,note\na.example,"big\nb.example,5"\n'], ids=range(3))
def test_the_format_auto_is_the_default(caascan, resolver, content):
    def outcome(*options):
        done = caascan.run("scan", "-q", *resolver, *options, stdin=content, status=None)
        return done.returncode, done.stderr, [line.split(b",")[:4] for line in done.stdout.splitlines()]
    assert outcome("--input-format", "auto") == outcome()


@pytest.mark.parametrize("content", [
    "Top sites from c.example\nrank,domain,note\n" + "1,a.example,\n" * 1000 + "2,b.example,new\n",
    "# Jo <jo@c.example>\ncom\nna\ncom.au\nnet.br\n",
    json.dumps({"data": RECORDS, "ids": [1, 2], "next": "https://c.example"}),
    "a.example. NS ns.example.\na.example. DS 1 13 2 AB\n",
    "example. SOA a b 1 2 3 4 5\na NS ns.a\nns.a A 192.0.2.1\n",
], ids=["table", "suffixes", "wrapper", "delegations", "zone"])
def test_a_sound_file_draws_no_warning(caascan, resolver, content):
    assert caascan.run("scan", "-q", *resolver, stdin=content).stderr == ""


def test_a_wrappers_key_goes_with_its_rows_or_is_refused(caascan, resolver):
    rows = caascan.rows("scan", *resolver, "--keep", "v", stdin=json.dumps({"v": 2, "data": MANY}))
    assert [row["keep"] for row in rows] == [{"v": "2"}] * len(MANY)
    done = caascan.run("scan", "-q", *resolver, "--keep", "v", stdin=json.dumps({"data": MANY, "v": 2}), status=2)
    assert "follows a long list" in done.stderr


def test_a_workbooks_cells_are_kept_as_they_are_shown(caascan, resolver):
    book = workbook([["host", "due", "paid", "#"], [A, datetime.date(2027, 3, 1), True, '"x", y']])
    [row] = caascan.rows("scan", *resolver, "--keep", "due,paid,#", stdin=book)
    assert row["keep"] == {"due": "2027-03-01", "paid": "TRUE", "#": '"x", y'}


@pytest.mark.parametrize("before", [0, 14000], ids=["in the sample", "after it"])
def test_a_sheets_row_is_too_long_by_its_cells_and_not_by_their_quotes(caascan, resolver, before):
    def row(name, *notes):
        return "<row>" + "".join(inline(text)[5:-6] for text in (name, *notes)) + "</row>"
    quotes, endless = ['"' * 30000] * 2, ["x" * 2**19] * 40
    book = by_hand(row(A, "x", "y") * (before + 1) + row(B, *quotes) + row(B, *endless) + row(A))
    rows = caascan.rows("scan", *resolver, "--keep", "2", stdin=book)[before + 1:]
    assert [(row["name"], row["keep"]["2"]) for row in rows] == [(B, quotes[0]), (None, None), (A, "")]
    assert (rows[1]["reason"], rows[1]["input"]) == ("too_long", f"{B},".ljust(80, "x"))


@pytest.mark.parametrize("form, rows, names", [
    ("csv", [["n", "host"], ["a;b", A]], [A]),
    ("tsv", [["n", "host"], ["a\tb", A]], [A]),
    ("list", [["host"], [A, "note", B]], ["host", *AB]),
    ("zone", [["$ORIGIN example."], ["a NS ns"]], [A]),
    ("jsonl", [['{"n":1,"host":"a.example"}']], [A]),
])
def test_a_format_tells_what_a_sheet_holds_and_never_splits_its_cells(caascan, resolver, form, rows, names):
    found = caascan.rows("scan", *resolver, "--input-format", form, stdin=workbook(rows))
    assert [row["name"] for row in found] == names


def test_a_sheet_is_utf8_whatever_the_option_says(caascan, resolver):
    [row] = caascan.rows("scan", *resolver, "--encoding", "UTF-16LE", stdin=workbook([["b\u00fccher.example"]]))
    assert row["name"] == "xn--bcher-kva.example"


def test_a_kept_number_loses_no_digit(caascan, resolver):
    book = by_hand(inline(A).replace("</row>", "<c><v>1766595383.123456</v></c><c><v>1.1000000000000001</v></c></row>"))
    [row] = caascan.rows("scan", *resolver, "--keep", "2,3", stdin=book)
    assert row["keep"] == {"2": "1766595383.123456", "3": "1.1"}
    line = '{"host":"a.example","at":1766595383.123456,"v":[1.10,1E+2]}'
    assert caascan.row("--keep", "at,v", *resolver, line)["keep"] == {"at": "1766595383.123456", "v": "[1.10,1E+2]"}


def test_another_tools_answers_are_a_table_on_request(caascan, resolver):
    answers = ["a.example. NS ns.example.", "b.example. CNAME ns.example."]
    assert [row["name"] for row in caascan.rows("scan", *resolver, "--column", "1", lines=answers)] == AB


@pytest.mark.parametrize("element", ['{"type":"ip"}', '{"name":{"ip":1}}', '{"name":{"dns":{}}}', '{"name":[]}',
                                     '"c.example"', "null", "[]"])
def test_an_element_without_the_key_is_a_row_of_its_order(caascan, resolver, element):
    order = f'{{"id":7,"names":[{{"name":{{"dns":"a.example"}}}},{element}]}}'
    for content, prefix in (order, ""), (f'{{"data":[{order}]}}', "data."):
        rows = caascan.rows("scan", *resolver, "--column", f"{prefix}names.name.dns", "--keep", "id", stdin=content)
        assert [(row["name"], row["keep"]) for row in rows] == [(A, {"id": "7"}), (None, {"id": "7"})]


def test_one_sheet_of_each_workbook_must_have_the_column(caascan, resolver):
    right, wrong = workbook([["n"], [1]], [["host"], [A]], [["n"], [2]]), workbook([["n"], [1]], [["n"], [2]])
    assert [row["name"] for row in caascan.rows("scan", *resolver, "--column", "host", stdin=right)] == [A]
    for command in "scan", "smimea", "certs":
        done = caascan.run(command, *resolver, "--column", "host", caascan.file("book", wrong), status=2)
        assert "no sheet has the heading" in done.stderr
    both = zipped({"right.xlsx": right, "wrong.xlsx": wrong})
    assert "wrong.xlsx): no sheet" in caascan.run("scan", *resolver, "--column", "host", stdin=both, status=2).stderr


def test_a_sheet_of_identifiers_is_skipped_only_on_request(caascan, resolver):
    command = ["scan", *resolver, "--column", "host", caascan.file("book", workbook([["host"], [A]], [["mx"], [B]]))]
    assert "--input-format csv" in caascan.run(*command, status=2).stderr
    assert [row["name"] for row in caascan.rows(*command, "--input-format", "csv")] == [A]


def test_an_opt_out_list_may_hold_ranges(caascan, resolver):
    excluded = caascan.file("out", "192.0.2.3 - 192.0.2.9\n2001:db8::-2001:db8::2\n198.51.100.7/24\n")
    wanted = {"192.0.2.2": False, "192.0.2.3": True, "192.0.2.9": True, "192.0.2.10": False,
              "2001:db8::2": True, "2001:db8::3": False, "198.51.100.1": True}
    rows = caascan.rows("scan", *resolver, "--exclude", excluded, lines=wanted)
    assert {row["input"]: row["reason"] == "excluded" for row in rows} == wanted


def test_a_workbook_may_count_its_days_from_1904(caascan, resolver):
    book = by_hand("<row><c t='s'><v>0</v></c><c s='0'><v>31.5</v></c></row>", f"<si><t>{A}</t></si>",
                   "<a><cellXfs><xf numFmtId='22'/></cellXfs></a>", "<workbookPr date1904='1'/>")
    assert caascan.rows("scan", *resolver, "--keep", "2", stdin=book)[0]["keep"] == {"2": "1904-02-01T12:00:00"}


def test_shared_strings_are_bounded(caascan, resolver):
    book = by_hand(shared(0), f"<si><t>{'x' * 2**19}</t></si>" * 257)
    assert "128 MiB" in caascan.run("scan", *resolver, stdin=book, status=1).stderr


@pytest.mark.parametrize("command", [("scan", "--input-format", "json"), ("scan", "--input-format", "zone"),
                                     ("certs",)])
def test_a_row_of_a_sheet_that_is_read_as_text_is_bounded(caascan, resolver, command):
    book = caascan.file("wide.xlsx", workbook([["-" * 32000] * 270]))
    assert "a row is longer than 8 MiB" in caascan.run(*command, *resolver, book, status=1).stderr


def test_json_arrays_may_have_a_header(caascan, resolver):
    table = '[["rank", "Domain", "mx"], [1, "a.example", "c.example"], [2, "com", null], [3, "b.example", "c.example"]]'
    for options in [], ["--column", "domain"], ["--column", "2"]:
        rows = caascan.rows("scan", *resolver, *options, "--keep", "rank,1", stdin=table)
        assert [[row["name"], *row["keep"].values()] for row in rows] == [[A, *"11"], ["com", *"22"], [B, *"33"]]
    rows = caascan.rows("scan", *resolver, stdin='[["email", 1], ["a.example", 2]]')
    assert [row["name"] for row in rows] == ["email", A]


@pytest.mark.release_only  # LeakSanitizer does not work under a tracer.
def test_a_failed_read_of_a_workbook_is_never_called_damage(caascan, resolver):
    if subprocess.run(["strace", "-o", "/dev/null", "true"]).returncode:
        pytest.skip("tracing is not allowed here")
    book = caascan.file("book", workbook([[A]]))
    for first in range(1, 60, 3):  # In the directory, and in each part.
        done = subprocess.run(["strace", "-f", "-o", "/dev/null", "-P", book, "-e",
                               f"inject=pread64:error=EIO:when={first}+", *caascan.command("scan", *resolver, book)],
                              capture_output=True, text=True, timeout=300)
        assert (done.returncode == 1 and "Input/output error" in done.stderr) or (first > 1 and A in done.stdout)
        assert "damaged" not in done.stderr

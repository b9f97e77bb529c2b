"""Lists, tables, JSON and zone files, and the choice of the identifier's column (docs/input.md)."""
import json

import pytest

AB = ["a.example", "b.example"]

SOURCES = {
    "Tranco": "1,a.example\r\n2,b.example\r\n",
    "Majestic": "GlobalRank,TldRank,Domain,TLD,RefSubNets,RefIPs,IDN_Domain,IDN_TLD,PrevGlobalRank\n"
                "1,1,a.example,example,9,9,a.example,example,1\n"
                "2,2,b.example,example,8,8,b.example,example,2\n",
    "Radar": "domain\na.example\nb.example\n",
    "Radar with ranks": "rank,domain,categories\n1,a.example,Search;Technology\n2,b.example,\n",
    "CZDS": "a.example.\t3600\tin\tds\t1 13 2 AB\n"
            "a.example.\t3600\tin\tns\tns1.a.example.\n"
            "a.example.\t3600\tin\trrsig\tNS 13 2 3600 20260101000000 20251201000000 1 example. AA==\n"
            "ns1.a.example.\t3600\tin\ta\t192.0.2.1\n"
            "b.example.\t3600\tin\tns\tns1.a.example.\n"
            "A.example.\t3600\tin\tns\tns2.a.example.\n",
    "crt.sh": json.dumps([{"issuer_name": "C=US, O=CA", "common_name": "a.example", "id": 10**25,
                           "name_value": "a.example\nb.example", "not_after": "2026-01-01T00:00:00"}]),
}

SPELLINGS = {
    "comments": "# a, b\n\n a.example # old, c.example\nb.example\t# Jo <jo@c.example>\n",
    "a long preamble": "# licence\n" * 40000 + "1,a.example\n2,b.example\n",
    "title and header over a list": "My customers\n\nDomain Name\na.example\nb.example\n",
    "one quoted column": '"hostname"\n"a.example"\n"b.example"\n',
    "joined lists": "domain\na.example\ndomain\nb.example\n",
    "joined tables": "id,host\n1,a.example\n\ufeffid,host\n2,b.example\n",
    "a spreadsheet": 'sep=;\nMarch;;\n;;\nNr;Kunde;Preis\n1;a.example;1,5\n2;"b.example";2,5\n;;\n',
    "a title and no header": "Top sites\n1\ta.example\n2\tb.example\n",
    "bars": "1 | a.example\n2 | b.example\n",
    "a header that starts with a hash": "#,Domain,Mirror\n1,a.example,c.example\n2,b.example,d.example\n",
    "a spreadsheet's error": "#N/A,a.example\n2,b.example\n",
    "a note of several lines": 'domain,note\na.example,"one,\n""two"""\nb.example,5" disk\n',
    "a cell of several names": 'id,names\n1,"a.example\nb.example"\n',
    "JSON strings": '[\n "a.example",\n "b.example"\n]',
    "JSON Lines of strings": '"a.example"\n"\\u0062.example"\n',
    "nested JSON": '{"n":1,"site":{"host":"a.example"}}\n\n{"site":{"host":["b.example"]}}',
    "wrapped JSON": json.dumps({"data": [{"domain": name} for name in AB]}, indent=1),
    "JSON arrays as rows": '[[1,"a.example"],[2,"b.example"]]',
    "a relative zone": '; x\n$ORIGIN example.\n$TTL 1h\nA TXT "(" ( ; )\n c NS )\n IN 1h NS ns\nb NS ns\n',
}


@pytest.fixture
def scan(caascan, resolver):
    return lambda content, *args: caascan.rows("scan", *resolver, *args, caascan.file("list", content))


@pytest.fixture
def inputs(scan):
    """Each row's input, or the reason why it is invalid."""
    return lambda *args: [row["reason" if row["kind"] == "invalid" else "input"] for row in scan(*args)]


@pytest.fixture
def messages(caascan, resolver):
    def run(content, *args, status=0):
        return caascan.run("scan", *resolver, *args, caascan.file("list", content), status=status).stderr
    return run


@pytest.mark.parametrize("content", [*SOURCES.values(), *SPELLINGS.values()], ids=[*SOURCES, *SPELLINGS])
def test_an_ordinary_file_needs_no_option(inputs, content):
    assert inputs(content) == AB


@pytest.mark.parametrize("content, expected", [
    ("origin,rank\nhttps://a.example,1000\n", ["https://a.example"]),
    ("192.0.2.1\n[2001:db8::1]\n", ["192.0.2.1", "[2001:db8::1]"]),
    ("[2001:db8::1]\n", ["[2001:db8::1]"]),
    ("saddr,daddr,sport\n192.0.2.1,198.51.100.1,443\n", ["192.0.2.1"]),
    ("id,user.email\n1,jo@a.example\n", ["jo@a.example"]),
    ("1|jo@a.example\n", ["jo@a.example"]),
    ("a|b@a.example\nc@b.example\n", ["a|b@a.example", "c@b.example"]),
    ("Doe, Jo <jo@a.example>\n", ["Doe, Jo <jo@a.example>"]),
    ('"a,b"@a.example\n', ['"a,b"@a.example']),
    ("a.example\t1\tIN\tIndia\n", ["a.example"]),
    ("example. 1 IN SOA a b 1 2 3 4 5\n NS a\nb NS a\n. NS a\n", ["example", "b.example"]),
])
def test_layouts_that_resemble_each_other_are_told_apart(inputs, content, expected):
    assert inputs(content) == expected


@pytest.mark.parametrize("content, expected", [
    ("com\na.example\n", ["com", "a.example"]),
    ("not a domain\na.example\n", ["bad_domain", "a.example"]),
    ("1,email\n2,a.example\n", ["email", "a.example"]),
    ("Jo,jo@\nAl,al@a.example\n", ["bad_email", "al@a.example"]),
    ("Jo,Doe,\nAl,Roe,al@a.example\n", ["empty", "al@a.example"]),
])
def test_a_first_row_is_not_dropped_as_a_header(inputs, content, expected):
    assert inputs(content) == expected


@pytest.mark.parametrize("content, reason", [
    ("a.example\na@b.example or c@d.example\n", "bad_email"),
    ("name,domain\nAl,a.example\nDoe, Jo,b.example\n", "unsupported"),
    ("id,domain\n1,a.example\n2,b.example,c.example\n", "unsupported"),
    ("1,a.example,\n" * 1000 + "2,b.example,c.example\n", "unsupported"),
    ("id,domain\n1,a.example\n2\n", "empty"),
    ("domain,n\na.example,1\na.example,1\nTotal,2\n", "unsupported"),
    ("domain,n\na.example,1\na.example,1\nhost,m\n", "unsupported"),
    ('{"domain":"a.example"}\n{"domain":\n', "unsupported"),
    ('{"domain":"a.example"}\n{"domain":"b.example","domain":"c.example"}\n', "unsupported"),
    ('{"domain":"a.example"}\n{"id":2}\n', "empty"),
    ('{"data":[{"domain":"a.example"},{"id":2}]}', "empty"),
    ("a.example. IN NS ns.example.\nb.example.\n", "unsupported"),
], ids=lambda value: value[-24:])
def test_a_doubtful_last_row_is_invalid(inputs, content, reason):
    *good, last = inputs(content)
    assert (set(good), last) == ({"a.example"}, reason)


@pytest.mark.parametrize("content, words", [
    ("old,new\na.example,b.example\n", ['"old" and "new"', "--column"]),
    ("a@b.example, c@d.example\n", ["1 and 2", "--column"]),
    ('{"email":"jo@a.example","website":"b.example"}\n', ['"email" and "website"', "--column"]),
    ("name,age\nJo,5\n", ["no column", "--column"]),
    ("email\ncom\n", ["header or a name", "--input-format list"]),
    ('domain,note\na.example,"big\nb.example,5"\n', ["line 2", "stray quote"]),
])
def test_an_ambiguous_file_is_a_usage_error(messages, content, words):
    message = messages(content, status=2)
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize("content, cause", [
    ('1,a.example\n2,"b.example\n3,c.example\n', "line 2: a quote is never closed"),
    ('["a.example",\n"b.exa', "line 2: the JSON text ends too early"),
    ("[" * 100000, "nested more than 64 deep"),
    (json.dumps({"data": ["a.example"] * 10000})[:-1], "ends too early"),
    ("@ IN NS ns\n", "$ORIGIN"),
    ("$INCLUDE other\n", "line 1: only $ORIGIN and $TTL"),
    ("a.example. IN SOA a b ( 1\nb.example. IN NS a\n", "line 1: a '(' is never closed"),
], ids=lambda value: value[:24])
def test_broken_structure_fails(messages, content, cause):
    assert cause in messages(content, status=1)


def test_an_empty_file_draws_a_warning(messages):
    assert "no rows" in messages("", "-q")


def test_the_layout_and_column_are_told_unless_quiet(messages):
    assert 'commas, with a header on line 1; reading column "Domain"' in messages(SOURCES["Majestic"])
    assert messages(SOURCES["Majestic"], "-q") == ""


def test_options_settle_what_is_ambiguous(inputs, messages):
    table = "old,new\na.example,b.example\n"
    assert inputs(table, "--column", "NEW") == inputs(table, "--column", "2") == ["b.example"]
    assert inputs(table, "--input-format", "list") == ["bad_domain", *AB]
    assert inputs("email\ncom\n", "--input-format", "list") == ["email", "com"]
    assert inputs("email\ncom\n", "--column", "email") == ["com"]
    assert inputs('domain,note\na.example,"big\nb.example,5"\n', "--input-format", "csv") == ["a.example"]
    assert '"old" and "new"' in messages(table, "--column", "newer", status=2)
    assert '"old" and "new"' in messages(table, "--column", "1", "--keep", "id", status=2)
    assert "give a number" in messages("a,a\na.example,b.example\n", "--column", "a", status=2)


@pytest.mark.parametrize("content", [
    'domain,id\na.example,"7,5"\nb.example\n',
    '{"domain":"a.example","id":"7,5"}\n{"domain":"b.example","id":null}\n',
    '{"data":[{"id":"7,5","domain":"a.example"},{"domain":"b.example"}]}',
])
def test_kept_cells_go_with_their_row(scan, content):
    assert [row["keep"] for row in scan(content, "--keep", "id")] == [{"id": "7,5"}, {"id": None}]


def test_a_prefix_is_expanded_on_request_and_within_the_limit(inputs):
    assert inputs("192.0.2.0/30\n") == ["unsupported"]
    assert inputs("192.0.2.254/31\n2001:DB8::/127\n10.0.0.0/11\n::/0\n192.0.2.1/24\n", "--expand-cidr") == [
        "192.0.2.254", "192.0.2.255", "2001:db8::", "2001:db8::1", "unsupported", "unsupported", "bad_ip"]
    assert inputs("198.18.0.0/23\n", "--expand-cidr")[255:257] == ["198.18.0.255", "198.18.1.0"]


@pytest.mark.parametrize("form", ["{}\r\n", '7,"{}","x\r\ny"\r\n', '{{"host":"{}"}}\n'])
def test_rows_survive_the_edges_of_the_sample_and_of_each_block(inputs, form):
    wanted = [f"{'é' * (n % 7)}{n}@a.example" for n in range(15000)]
    assert inputs("".join(form.format(text) for text in wanted)) == wanted

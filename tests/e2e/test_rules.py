"""The specifications' examples and the rules of docs/rules.md, through each engine."""
import ipaddress
from datetime import datetime, timedelta

import pytest

from servers import caa

CA = "authority.example"
TLS = ["--cert-type", "tls"]
ACCOUNT = "https://example.net/account/"


def moment(text):
    return datetime.strptime(text, "%Y-%m-%dT%H:%M:%S%z")


def reverse(address):
    return ipaddress.ip_address(address).reverse_pointer


def records(owner, *texts):
    return [f"{owner}. CAA {text}" for text in texts]


# Each example's owner is renamed where a specification uses one name for several.
ZONE = [
    # RFC 9495 sections 5 and 6
    *records("5-1.client.example", f'0 issue "{CA}"', '0 issue "other-authority.example"'),
    *records("5-2.client.example", '0 issuemail ";"'),
    *records("5-3.client.example", f'0 issuemail "{CA}; account=123456"'),
    *records("5-4.client.example", '0 issuemail ";"', f'0 issuemail "{CA}"'),
    *records("malformed.client.example", '0 issuemail "%%%%%"'),
    *records("6.client.example", '128 issue "other-authority.example"', f'0 issuemail "{CA}"'),
    # RFC 8659 sections 3 and 4
    *records("b.c", '0 issue "example.com"'),
    *records("certs.example.com", '0 issue "ca1.example.net"', '0 issue "ca2.example.org"'),
    *records("nocerts.example.com", '0 issue ";"'),
    *records("malformed.example.com", '0 issue "%%%%%"'),
    *records("account.example.com", '0 issue "ca1.example.net; account=230123"'),
    *records("wild.example.com", '0 issue "ca1.example.net"', '0 issuewild "ca2.example.org"'),
    *records("wild2.example.com", '0 issue "ca1.example.net"'),
    *records("wild3.example.com", '0 issuewild "ca2.example.org"', '0 issue ";"'),
    *records("wild4.example.com", '0 issuewild "ca2.example.org"'),
    *records("report.example.com", '0 issue "ca1.example.net"', '0 iodef "mailto:security@example.com"',
             '0 iodef "https://iodef.example.com/"'),
    *records("new.example.com", '0 issue "ca1.example.net"', '128 tbs "Unknown"'),
    # RFC 8657 appendix A
    *records("accounts.example.com", f'0 issue "example.net; accounturi={ACCOUNT}1234"',
             f'0 issue "example.net; accounturi={ACCOUNT}2345"'),
    *records("methods.example.com", '0 issue "example.net; validationmethods=dns-01,xyz-01"'),
    *records("each.example.com", '0 issue "example.net; validationmethods=dns-01"',
             '0 issue "example.net; validationmethods=xyz-01"'),
    *records("pairs.example.com", f'0 issue "example.net; accounturi={ACCOUNT}1234; validationmethods=dns-01"',
             f'0 issue "example.net; accounturi={ACCOUNT}2345; validationmethods=http-01"'),
    *records("own.example.com", '0 issue "example.net; validationmethods=dns-01,ca-foo"'),
    # draft-chariton-ipcaa-00 section 4
    *records(reverse("2001:db8::1"), '0 ip "ca1.example.net"'),
    *records(reverse("192.0.2.2"), '0 ip "ca2.example.org"'),
    *records(reverse("192.0.2.1"), '0 ip "ca1.example.net"', '0 issue "ca2.example.org"'),
    *records(reverse("2001:db8::e"), '0 ip "%%%%%"'),
    *records(reverse("192.0.2.32"), '0 issue "ca1.example.net; account=110995"'),
    *records(reverse("192.0.2.33"), '0 ip "ca1.example.net; account=110995"'),
    # The limits of the climb
    *records("51.198.in-addr.arpa", '0 ip "ca1.example.net"'),
    *(caa(name, tag, ";") for name in ("", "in-addr.arpa", "ip6.arpa") for tag in ("ip", "issuemail")),
    *records("strict", '0 issuemail ";"'),
    *records("quiet.strict", '0 iodef "mailto:a@example.com"'),
    # Aliases
    *records("target.example", f'0 issuemail "{CA}"'),
    "one.example. CNAME two.example.", "two.example. CNAME target.example.",
    "below.example. CNAME www.strict.", "www.strict. TXT x",
    "dangling.target.example. CNAME nowhere.strict.",
    *records("kept.dangling.target.example", '0 issuemail ";"'),
    "moved.example. DNAME client.example.",
    "outside.example. CNAME unsigned.example.",
    # Odd records
    caa("odd.example", "IssueMail", " B.Example ;"), caa("odd.example", "issuemail", "a.example"),
    caa("odd.example", "issuemail", "b.example; x=1"), caa("odd.example", "issuemail", ""),
    caa("odd.example", "a |b", b'\0"\\\xff', 1), caa("odd.example", "iodef", "a@example.com"),
    *(caa("large.example", "issuemail", f"ca{n}.example") for n in range(300)),
    f'long.example. 86400 CAA 0 issuemail "{CA}"',
    *records("xn--bcher-kva.example", '0 issuemail ";"'),
]

PERMIT = ("restricted", "permit", "issuer_listed")
DENY = ("restricted", "deny", "issuer_not_listed")
NEEDS = ("restricted", "conditional", "parameter_needed")
MISMATCH = ("restricted", "deny", "parameter_mismatch")
NOBODY = ("forbidden", "deny", "no_issuer")
CRITICAL = ("forbidden", "deny", "critical_tag")
SILENT = ("unrestricted", "permit", "no_property")
ABSENT = ("unrestricted", "permit", "no_records")
CA1, CA2 = "ca1.example.net", "ca2.example.org"


def request(account=None, method=None):
    return [*TLS, *(["--account-uri", f"{ACCOUNT}{account}"] if account else []),
            *(["--validation-method", method] if method else [])]


CASES = [
    ("a@5-1.client.example", CA, [], SILENT),
    ("a@5-2.client.example", CA, [], NOBODY),
    ("a@5-3.client.example", CA, [], NEEDS),
    ("a@5-3.client.example", CA, ["--param", "Account=123456"], PERMIT),
    ("a@5-3.client.example", CA, ["--param", "account=12345"], MISMATCH),
    ("a@5-3.client.example", CA, ["--ignore-param", "other,account"], PERMIT),
    ("a@5-4.client.example", CA, [], PERMIT),
    ("a@5-4.client.example", "Authority.Example.", [], PERMIT),
    ("a@5-4.client.example", "example", [], DENY),
    ("a@5-4.client.example", "example", ["--issuer", CA], PERMIT),
    ("a@malformed.client.example", CA, [], NOBODY),
    ("a@6.client.example", CA, [], PERMIT),
    ("a@6.client.example", CA, ["--known-tags", "issuemail"], CRITICAL),
    ("5-2.client.example", CA, ["--cert-type", "smime"], NOBODY),
    ("5-2.client.example", CA, TLS, SILENT),
    ("a@5-2.client.example", CA, TLS, NOBODY),
    ("x.y.z", CA1, TLS, ABSENT),
    ("a.b.c", "example.com", TLS, PERMIT),
    ("certs.example.com", CA1, TLS, PERMIT),
    ("certs.example.com", CA2, TLS, PERMIT),
    ("certs.example.com", CA, TLS, DENY),
    ("nocerts.example.com", CA1, TLS, NOBODY),
    ("malformed.example.com", CA1, TLS, NOBODY),
    ("account.example.com", CA1, [*TLS, "--param", "account=230123"], PERMIT),
    ("sub.wild.example.com", CA1, TLS, PERMIT),
    ("wild.example.com", CA2, TLS, DENY),
    ("*.wild.example.com", CA1, [], DENY),
    ("*.sub.wild.example.com", CA2, [], PERMIT),
    ("*.wild2.example.com", CA1, [], PERMIT),
    ("*.wild2.example.com", CA2, [], DENY),
    ("*.wild3.example.com", CA2, [], PERMIT),
    ("wild3.example.com", CA2, TLS, NOBODY),
    ("*.wild4.example.com", CA1, [], DENY),
    ("wild4.example.com", CA1, TLS, SILENT),
    ("report.example.com", CA1, TLS, PERMIT),
    ("new.example.com", CA1, TLS, CRITICAL),
    ("a@new.example.com", CA1, [], CRITICAL),
    ("new.example.com", CA1, [*TLS, "--known-tags", "issue,TBS"], PERMIT),
    ("accounts.example.com", "example.net", request(), NEEDS),
    ("accounts.example.com", "example.net", request(2345), PERMIT),
    ("accounts.example.com", "example.net", request(234), MISMATCH),
    *((f"{name}.example.com", "example.net", request(method=method), verdict) for name in ("methods", "each")
      for method, verdict in (("dns-01", PERMIT), ("xyz-01", PERMIT), ("http-01", MISMATCH))),
    ("pairs.example.com", "example.net", request(1234, "dns-01"), PERMIT),
    ("pairs.example.com", "example.net", request(1234, "http-01"), MISMATCH),
    ("pairs.example.com", "example.net", request(2345), NEEDS),
    ("own.example.com", "example.net", request(method="ca-foo"), PERMIT),
    ("2001:db8::1", CA1, [], PERMIT),
    ("2001:db8::1", CA2, [], DENY),
    ("192.0.2.2", CA2, [], PERMIT),
    ("192.0.2.1", CA1, [], PERMIT),
    ("192.0.2.1", CA2, [], DENY),
    ("1.2.0.192.in-addr.arpa", CA2, [*TLS, "--input-format", "list"], PERMIT),
    ("2.2.0.192.in-addr.arpa", CA1, [*TLS, "--input-format", "list"], SILENT),
    ("2001:db8::e", CA1, [], NOBODY),
    ("192.0.2.32", CA2, [], SILENT),
    ("192.0.2.33", CA1, [], NEEDS),
    ("198.51.100.7", CA2, [], DENY),
    ("203.0.113.1", CA1, [], ABSENT),
    ("2001:db8::2", CA1, [], ABSENT),
    ("::ffff:192.0.2.2", CA1, [], ABSENT),
    ("a@deep.down.strict", CA, [], NOBODY),
    ("a@www.quiet.strict", CA, [], SILENT),
    ("a@below.example", CA, [], ABSENT),
    ("a@dangling.target.example", CA, [], PERMIT),
    ("a@5-2.moved.example", CA, [], NOBODY),
    ("a@large.example", "ca299.example", [], PERMIT),
    ("a@BÜCHER.example", CA, [], NOBODY),
]


@pytest.fixture(scope="module")
def tree(signed_tree):
    return signed_tree(ZONE, unsigned=[caa("unsigned.example", "issuemail", CA)],
                       bogus=[caa("bogus.example", "issuemail", CA)])


@pytest.fixture
def engine(engine_for, tree):
    return engine_for(tree)


@pytest.mark.parametrize("identifier, issuer, options, verdict", CASES)
def test_verdict(caascan, engine, identifier, issuer, options, verdict):
    row = caascan.row(*engine, "--issuer", issuer, *options, identifier)
    assert (row["policy"], row["decision"], row["reason"]) == verdict


def test_every_field_of_a_row(caascan, engine):
    row = caascan.row(*engine, " A@www.Odd.example. ")
    checked_at = moment(row.pop("checked_at"))
    assert abs(checked_at - datetime.now(checked_at.tzinfo)) < timedelta(minutes=5)
    assert moment(row.pop("valid_until")) == checked_at + timedelta(hours=8)
    assert 60 < row.pop("ttl") <= 120  # That of the NXDOMAIN, which is less than the records'.
    assert row == {
        "row": 1, "input": "A@www.Odd.example.", "kind": "email", "name": "www.odd.example",
        "property": "issuemail", "policy": "restricted", "decision": None, "reason": "issuers_named",
        "issuers": ["a.example", "b.example"], "owner": "odd.example", "alias": None, "rcode": "NXDOMAIN",
        "dnssec": "secure", "detail": None, "keep": {},
        "findings": ["bad_iodef", "reserved_flags", "unknown_tag"],
        "records": [{"flags": flags, "tag": tag, "value": value} for flags, tag, value in [
            (0, "iodef", "a@example.com"), (0, "issuemail", ""), (0, "issuemail", " B.Example ;"),
            (0, "issuemail", "a.example"), (0, "issuemail", "b.example; x=1"),
            (1, r"a\032\124b", r"\000\034\092\255")]]}


def test_a_ttl_over_eight_hours_extends_validity(caascan, engine):
    row = caascan.row(*engine, "long.example")
    span = moment(row["valid_until"]) - moment(row["checked_at"])
    assert span.total_seconds() == row["ttl"] > 8 * 3600


def test_alias_is_the_end_of_the_chain(caascan, engine):
    row = caascan.row(*engine, "www.one.example")
    assert (row["owner"], row["alias"], row["issuers"]) == ("one.example", "target.example", [CA])


def test_a_large_rrset_comes_whole(caascan, engine):
    assert caascan.row(*engine, "large.example")["issuers"] == sorted(f"ca{n}.example" for n in range(300))


@pytest.mark.parametrize("name, status", [
    ("target.example", "secure"), ("nowhere.example", "secure"), ("unsigned.example", "insecure"),
    ("www.unsigned.example", "insecure"), ("outside.example", "insecure")])
def test_dnssec_status(caascan, engine, name, status):
    assert caascan.row(*engine, name)["dnssec"] == status


@pytest.mark.parametrize("engine_for, extended_errors", indirect=["engine_for"], argvalues=[
    ("resolver", "yes"), ("resolver", "no"), ("iterator", "no")])
def test_bogus_is_told_from_lame(caascan, signed_tree, engine_for, extended_errors):
    tree = signed_tree([], bogus=[caa("bogus.example", "issuemail", CA)], settings=[f"ede: {extended_errors}"])
    bogus, lame = caascan.rows("scan", *engine_for(tree), "--issuer", CA,
                               lines=["a@bogus.example", "a@lame.example"])
    assert (bogus["reason"], bogus["dnssec"], bogus["records"]) == ("dnssec_bogus", "bogus", [])
    assert (lame["reason"], lame["dnssec"], lame["rcode"]) == ("servfail", "unknown", "SERVFAIL")
    for row in (bogus, lame):
        assert (row["policy"], row["decision"], row["valid_until"]) == ("error", "unknown", None)
        assert row["name"] in row["detail"]


@pytest.mark.threads
def test_nxdomain_cut_changes_no_verdict(caascan, engine):
    lines = [case[0] for case in CASES] + ["kept.dangling.target.example", "a.b.nowhere.strict", "nowhere.strict"]
    options = [*engine, "--issuer", CA1, "--cert-type", "smime"]
    plain, cut = ([(row["reason"], row["owner"], row["rcode"], row["dnssec"]) for row in rows] for rows in (
        caascan.rows("scan", *options, lines=lines), caascan.rows("scan", *options, "--nxdomain-cut", lines=lines)))
    assert cut == plain


def test_check_shows_the_climb_the_verdict_and_the_fixes(caascan, signed_tree):
    tree = signed_tree([caa("shop.example", "issuemail", f"{CA}; account=7"), caa("shop.example", "ideof", "x"),
                        caa("shop.example", "iodef", "abuse@shop.example"), caa("shop.example", "issue", "ca.example."),
                        caa("shop.example", "\x1b[2J", "\x07")])
    text = caascan.run("check", *tree.options, "--issuer", CA, "a@www.shop.example", "a@", "\x1b",
                       status=3).stdout.decode()
    expected = ["www.shop.example: no such name", "shop.example: 5 CAA records", f'0 issuemail "{CA}; account=7"',
                "conditional", "--param account=VALUE", '"ideof" is probably "iodef"',
                '"mailto:abuse@shop.example"', "Drop the dot", "invalid (bad_email)"]
    places = [text.find(piece) for piece in expected]
    assert -1 not in places and places == sorted(places), text
    assert text.replace("\n", "").isprintable()

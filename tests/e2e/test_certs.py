"""caascan certs: which names count, and that no certificate gets lost."""
import base64
import csv
import gzip
import io
import ipaddress
import json
import zipfile
from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import NoEncryption, pkcs12

from pki import (ANY, CAPABILITIES, CLIENT, EKU, EMAIL, NOW, SAN, SERVER, SOME_CAPABILITIES, Cert, Encoding,
                 armour, authority, pkcs7, raw_extension, request, tlv, utf8_mailbox)
from servers import caa

CN, ADDRESS = x509.NameOID.COMMON_NAME, x509.NameOID.EMAIL_ADDRESS
UNIT = x509.NameOID.ORGANIZATIONAL_UNIT_NAME
MAILBOX, UPN = x509.ObjectIdentifier("1.3.6.1.5.5.7.8.9"), x509.ObjectIdentifier("1.3.6.1.4.1.311.20.2.3")
URI = x509.UniformResourceIdentifier("https://no.example/")
A, B, C = (Cert(f"{name}.yes.example") for name in "abc")


@pytest.fixture(scope="module")
def ca(signed_tree):
    zone = [caa("yes.example", "issue", "ca.example"), caa("yes.example", "issuemail", "ca.example"),
            caa("yes.example", "issuewild", ";"), caa("no.example", "issue", ";"),
            caa("no.example", "issuemail", ";"), caa("no-mail.example", "issuemail", ";"),
            caa("xn--bcher-kva.example", "issuemail", ";"), caa("2.0.192.in-addr.arpa", "ip", ";"),
            caa("8.b.d.0.1.0.0.2.ip6.arpa", "ip", ";"),
            caa("if.example", "issue", "ca.example; accounturi=https://ca.example/1"),
            'long.example. 86400 CAA 0 issue "ca.example"',
            *(caa("big.example", "issue", f"ca{n}.example; p={'x' * 200}") for n in range(40))]
    return [*signed_tree(zone).options, "--issuer", "ca.example"]


@pytest.fixture
def recheck(caascan, ca):
    def run(content, *options, **more):
        return caascan.rows("certs", *ca, *options, caascan.file("bundle", content), **more)
    return run


def address(text):
    return x509.IPAddress(ipaddress.ip_address(text))


def with_names(*encoded, after=b""):
    return Cert(extensions=[raw_extension(SAN, tlv(0x30, *encoded) + after)])


def twice(oid_end, value, **more):
    """Has an extension twice, by way of one whose OID is changed after signing."""
    der = Cert("yes.example", extensions=[raw_extension("2.5.29.99", value)], **more).der
    return der.replace(b"\x06\x03\x55\x1d\x63", b"\x06\x03\x55\x1d" + bytes([oid_end]))


NAMES = {
    "every address must pass": (Cert("a@yes.example", "a@no.example", usages=[EMAIL]), "deny", 2),
    "a dNSName is for TLS": (Cert("no-mail.example", usages=[EMAIL]), "permit", 1),
    "a dNSName counts under any usage": (Cert("no.example", usages=[CLIENT]), "deny", 1),
    "a wildcard": (Cert("yes.example", "*.yes.example"), "deny", 2),
    "IPv4": (Cert(address("192.0.2.1")), "deny", 1),
    "IPv6": (Cert(address("2001:db8::1")), "deny", 1),
    "SmtpUTF8Mailbox": (Cert(x509.OtherName(MAILBOX, tlv(12, "jörg@bücher.example".encode()))), "deny", 1),
    "no usage admits email": (Cert("yes.example", "a@no.example"), "deny", 2),
    "any usage admits email": (Cert("yes.example", "a@no.example", usages=[ANY]), "deny", 2),
    "serverAuth rules email out": (Cert("yes.example", "a@no.example", usages=[SERVER]), "permit", 1),
    "all names ruled out": (Cert("a@yes.example", usages=[SERVER]), "unknown", 0),
    "deny is worse than unknown": (Cert("bogus.example", "no.example", "if.example"), "deny", 3),
    "unknown is worse than conditional": (Cert("if.example", "bogus.example"), "unknown", 2),
    "conditional is worse than permit": (Cert("yes.example", "if.example"), "conditional", 2),
    "a NUL in a dNSName": (with_names(tlv(0x82, b"no.example\0.yes.example")), "unknown", 1),
    "a NUL in an address": (with_names(tlv(0x81, b"a@no.example\0.yes.example")), "unknown", 1),
    "a URL as a dNSName": (with_names(tlv(0x82, b"https://yes.example")), "unknown", 1),
    "an empty dNSName": (with_names(tlv(0x82), tlv(0x82, b"yes.example")), "unknown", 2),
    "a prefix as an address": (Cert(x509.IPAddress(ipaddress.ip_network("10.0.0.0/8"))), "unknown", 1),
    "a mailbox of the wrong type": (Cert("yes.example", x509.OtherName(MAILBOX, tlv(5))), "unknown", 2),
    "other types alone": (Cert(URI), "unknown", 0),
    "other types beside": (Cert("a@yes.example", URI, x509.OtherName(UPN, tlv(12, b"a@b"))), "permit", 1),
    "no names": (Cert(subject="Example Root CA 1.0"), "unknown", 0),
    "a host only in the subject": (Cert("yes.example", subject="no.example"), "deny", 2),
    "an IP address only in the subject": (Cert(subject="192.0.2.1"), "deny", 1),
    "an address only in the subject": (Cert(subject={ADDRESS: "a@no.example"}), "deny", 1),
    "an address as commonName": (Cert("a@yes.example", subject="a@no.example", usages=[EMAIL]), "deny", 2),
    "a NUL in the subject": (Cert("yes.example", subject="no.example\0.yes.example"), "unknown", 2),
    "a person is no host": (Cert("a@yes.example", subject="no.example", usages=[EMAIL]), "permit", 1),
    "the subject repeats": (Cert("yes.example", "a@yes.example",
                                 subject={CN: "YES.example", ADDRESS: "a@yes.example"}), "permit", 2),
}


@pytest.mark.parametrize("case", NAMES)
def test_names(recheck, case):
    cert, decision, count = NAMES[case]
    row, = recheck(cert.pem)
    assert (row["decision"], len(row["identifiers"]), row["sha256"]) == (decision, count, cert.sha256)
    assert count or "no name to check" in row["detail"]


def directory(oid, value):
    return x509.DirectoryName(x509.Name([x509.NameAttribute(oid, value)]))


def verdicts(recheck, certs):
    return [(row["decision"], len(row["identifiers"])) for row in recheck(b"".join(cert.pem for cert in certs))]


WORDS = {
    **dict.fromkeys(["Jo Doe (jo@no.example)", "Jo <jo@no.example>", "jo@no.example - Signing", "Mail:jo@no.example.",
                     "Doe, Jo 'jo@no.example'", '"jo doe"@no.example', "Jo（jo@no.example）", "Jo\u00a0jo@no.example",
                     "a@yes.example;jo@no.example", "a@yes.example/jo@no.example", "Jörg jörg@bücher.example"],
                    ("deny", 2)),
    **dict.fromkeys(["jo @ no.example", "Jo jo@(work)no.example", "Jo jo@no..example", "Jo @no.example",
                     "Jo jo@no.example@yes.example", "Jo jo@yes.example\0.no.example", "Jo jo@no.example-2024",
                     "Jo jo@no.example様", "Jo jo@no。example", "Jo jo@[192.0.2.1]",
                     "Jo jo@yes.example\u2010x.no.example", "Jo jo@yes.example\u00b7x.no.example"], ("unknown", 2)),
    **dict.fromkeys(["Jo Doe", "Work@Home Ltd", "Jo @ home", "Jo (a@yes.example)", "Jo（a@yes.example）",
                     "Jo a@yes.example\u00a0www.no.example"], ("permit", 1)),
}


@pytest.mark.parametrize("place", ["commonName", "organizationalUnitName", "directoryName"])
def test_an_address_among_words_counts(recheck, place):
    def cert(text):
        if place == "directoryName":
            return Cert("a@yes.example", directory(CN, text), usages=[EMAIL])
        return Cert("a@yes.example", subject={CN if place == "commonName" else UNIT: text}, usages=[EMAIL])

    assert dict(zip(WORDS, verdicts(recheck, map(cert, WORDS)))) == WORDS


def test_addresses_in_other_strings(recheck):
    def directory_of(oid_end, value):
        attribute = tlv(0x30, tlv(6, bytes([0x55, 4, oid_end])), value)
        return with_names(tlv(0x81, b"a@yes.example"), tlv(0xa4, tlv(0x30, tlv(0x31, attribute))))

    bmp_string = directory_of(3, tlv(30, "Jo jo@no.example".encode("utf-16-be")))
    postal_address = directory_of(16, tlv(0x30, tlv(12, b"jo@no.example"), tlv(12, b"Town")))
    unique_identifier = directory_of(45, tlv(3, b"\0@\xff"))
    assert verdicts(recheck, [bmp_string, postal_address, unique_identifier,
                              Cert("a@yes.example", directory(ADDRESS, "jo@no.example")),
                              Cert("yes.example", directory(ADDRESS, "jo@no.example"), usages=[SERVER])]) == \
        [("deny", 2), ("deny", 2), ("permit", 1), ("deny", 2), ("permit", 1)]


def test_a_mailbox_must_be_well_formed(recheck):
    """RFC 5321 section 4.1.2 and RFC 9598 section 3."""
    malformed = ['"a".b@yes.example', 'a."b"@yes.example', '"a\tb"@yes.example', "a..b@yes.example", "a@_x.yes.example",
                 "a@-x.yes.example", "a@x-.yes.example", "a" * 65 + "@yes.example", "A <a@yes.example>",
                 "a@ｙｅｓ.example", "a@yes。example", "a@ye\u00ads.example", "\ufeffa@yes.example", "yes.example"]
    certs = [*(with_names(tlv(0x81, text.encode())) for text in [*malformed, "jörg@yes.example", "a@bücher.example"]),
             *(Cert(utf8_mailbox(text)) for text in malformed),
             *(Cert(subject=text) for text in ("a@", "a@@yes", "a@yes.example."))]
    rows = recheck(b"".join(cert.pem for cert in certs))
    assert [[name["reason"] for name in row["identifiers"]] for row in rows] == [["bad_email"]] * len(certs)
    sound = ['"a b\\"@no.example"@yes.example', "a" * 64 + "@YES.example", "a+b/c@x-1.yes.example"]
    assert verdicts(recheck, [with_names(tlv(0x81, text.encode())) for text in sound]) == [("permit", 1)] * 3


def test_a_person_is_no_host(recheck):
    people = ["Jo.Doe", "J.R.Müller", "Doe.J.", "j.o'neil", "DOE.JO.1234567890", "jo.doe",
              {CN: "joanna.doe", x509.NameOID.SURNAME: "Doe"}]
    assert verdicts(recheck, [Cert("jo.doe@yes.example", subject=name) for name in people]) == [("permit", 1)] * 7
    assert verdicts(recheck, [Cert(subject="Jo.Doe"), Cert(subject="No.Example", usages=[SERVER]),
                              Cert("yes.example", subject="No.Example"), Cert("a@yes.example", subject="no.example"),
                              Cert("yes.example", subject="no.example,yes.example")]) == \
        [("unknown", 0), ("deny", 1), ("deny", 2), ("deny", 2), ("unknown", 2)]


def test_in_a_request_a_host_cannot_pass_for_a_person(recheck):
    requests = [request("a@yes.example", subject="No.Example"), request("no.example@yes.example", subject="no.example"),
                request("a@yes.example", subject="Jo Doe")]
    assert [row["decision"] for row in recheck(b"".join(requests))] == ["deny", "deny", "permit"]


MAILBOXES, HOST = [("a@yes.example", "issuemail"), ("b@yes.example", "issuemail")], [("No.Example", "issue")]


@pytest.mark.parametrize("usages, under_tls, under_smime", [
    (None, MAILBOXES + HOST, MAILBOXES), ([EMAIL], MAILBOXES + HOST, MAILBOXES),
    ([SERVER], HOST, MAILBOXES + HOST), ([CLIENT], HOST, MAILBOXES)])
def test_the_type_that_the_ca_will_issue_adds_to_a_certificates_own_purposes(recheck, usages, under_tls, under_smime):
    cert = Cert("a@yes.example", subject={CN: "No.Example", ADDRESS: "b@yes.example"}, usages=usages)
    for kind, names in (("tls", under_tls), ("smime", under_smime)):
        row, = recheck(cert.pem, "--cert-type", kind)
        assert {(name["input"], name["property"]) for name in row["identifiers"]} == set(names)
        assert row["decision"] == ("permit" if names == MAILBOXES else "deny")
        assert ("the extended key usage rules out email" in (row["detail"] or "")) == (names == HOST)


def test_a_dns_name_counts_for_tls_under_either_type(recheck):
    row, = recheck(Cert("a@yes.example", "no.example").pem, "--cert-type", "smime")
    assert (row["decision"], row["identifiers"][1]["property"]) == ("deny", "issue")


@pytest.mark.parametrize("encode", [lambda der: armour(der, "CERTIFICATE REQUEST"), bytes, base64.encodebytes,
                                    lambda der: armour(der, "NEW CERTIFICATE REQUEST")], ids=range(4))
def test_a_request_is_a_row_and_is_always_due(recheck, encode):
    requests = [request("yes.example", "a@no.example", extensions=[x509.BasicConstraints(True, None)]),
                request(subject="yes.example"), request()]
    rows = recheck(A.pem + b"".join(map(encode, requests)), "--expires-within", 1, "--skip", "ca")
    assert [(row["row"], row["decision"], row["serial"], row["not_after"]) for row in rows] == \
        [(2, "deny", None, None), (3, "permit", None, None), (4, "unknown", None, None)]
    assert rows[1]["subject"] == "CN=yes.example"


def test_every_list_of_extensions_in_a_request_counts(recheck):
    def attribute(oid, *extensions):
        return tlv(0x30, tlv(6, bytes.fromhex(oid)), tlv(0x31, tlv(0x30, *extensions)))

    def with_attributes(*attributes):
        return tlv(0x30, tlv(0x30, tlv(2, b"\0"), tlv(0x30), A.key_info, tlv(0xa0, *attributes)),
                   tlv(0x30, tlv(6, bytes.fromhex("2a8648ce3d040302"))), tlv(3, bytes(40)))

    yes, no = (tlv(0x30, tlv(6, b"\x55\x1d\x11"), tlv(4, tlv(0x30, tlv(0x82, name))))
               for name in (b"yes.example", b"no.example"))
    pkcs9, windows = "2a864886f70d01090e", "2b06010401823702010e"
    rows = recheck(with_attributes(attribute(pkcs9), attribute(windows, no))
                   + with_attributes(attribute(pkcs9, yes), attribute(windows, no)))
    assert [row["decision"] for row in rows] == ["deny", "unknown"]


def test_skip_leaves_out_what_it_names_and_counts_it(recheck, caascan):
    onion = "a" * 56 + ".onion"
    bundle = b"".join(cert.pem for cert in (
        authority("Root"), Cert("yes.example", onion, "*." + onion), Cert("yes.example", address("192.0.2.1")),
        Cert(address("192.0.2.1")), Cert("yes.example", "a b.onion"), authority("Last")))

    def run(*options):
        rows = recheck(bundle, "--summary", "s.json", *options)
        summary = json.loads((caascan.folder / "s.json").read_text())
        assert summary["rows"] == len(rows)
        return {row["row"]: row["decision"] for row in rows}, list(summary["skipped"].values())

    assert run() == ({1: "unknown", 2: "unknown", 3: "deny", 4: "deny", 5: "unknown", 6: "unknown"}, [0, 0, 0])
    assert run("--skip", "ca,onion") == ({2: "permit", 3: "deny", 4: "deny", 5: "unknown"}, [2, 2, 0])
    assert run("--skip", "ip", "--skip", "ca") == ({2: "unknown", 3: "permit", 4: "unknown", 5: "unknown"}, [2, 0, 2])


def test_the_row_describes_the_certificate(recheck, caascan, ca):
    cert = Cert("long.example", address("2001:db9::1"), URI, serial=0x8001, days=5,
                subject={x509.NameOID.ORGANIZATION_NAME: "Bücher, Ltd", CN: "Test"},
                extensions=[raw_extension(CAPABILITIES, SOME_CAPABILITIES)])
    row, = recheck(b"one\ntwo\n" + cert.pem)
    assert row["serial"] == "8001" and row["subject"] == "CN=Test,O=Bücher\\, Ltd"
    assert row["not_after"] == (NOW + timedelta(5)).isoformat() + "Z"
    assert row["capabilities"] == ["aes-256-cbc", "rc2-cbc/128", "1.2.3.4"]
    assert row["file"].endswith("bundle") and row["line"] == 3
    assert row["detail"] == "not checked: 1 name of a type that CAA does not govern"
    host, ip = row["identifiers"]
    assert (host["row"], ip["row"], ip["input"], ip["property"]) == (1, 2, "2001:db9::1", "ip")
    assert row["valid_until"] == ip["valid_until"] < host["valid_until"]
    assert list(host) == list(caascan.row(*ca, "a@yes.example"))[:-1]  # All but `keep`.


def test_a_failed_look_up_leaves_no_valid_until(recheck):
    assert recheck(Cert("bogus.example", "yes.example").pem)[0]["valid_until"] is None


def test_csv_lists_what_blocks_renewal(caascan, ca):
    path = caascan.file("bundle", A.pem + Cert("yes.example", "a@no.example", "if.example").pem)

    def cells(*options):
        text = caascan.run("certs", *options, path).stdout.decode()
        return [(row["decision"], row["identifiers"]) for row in csv.DictReader(io.StringIO(text))]

    assert cells(*ca) == [("permit", ""),
                          ("deny", "a@no.example deny no_issuer | if.example conditional parameter_needed")]
    assert cells(*ca[:2])[0] == ("", "a.yes.example restricted issuers_named")


LINES = B.pem.splitlines(keepends=True)
DAMAGE = {
    "no END line": b"".join(LINES[:-1]),
    "no BEGIN line": b"".join(LINES[1:]),
    "a hurt BEGIN line": B.pem.replace(b"BEGIN CERTIFICATE", b"BEGIN CERTIFICAET"),
    "a lost line": b"".join(LINES[:2] + LINES[3:]),
    "bad base64": b"".join([*LINES[:2], b"!!!!" + LINES[2][4:], *LINES[3:]]),
    "padding inside": b"".join([*LINES[:-3], b"====" + LINES[-3][4:], *LINES[-2:]]),
    "empty": armour(b""),
    "two in one block": armour(B.der + B.der),
    "a key under the label": armour(B.private_key(Encoding.DER)),
    "runs into a key": b"".join(LINES[:3]) + B.private_key(),
    "a CRL under the label": armour(B.crl(encoding=Encoding.DER)),
    "empty PKCS #7": armour(pkcs7(), "PKCS7"),
    "cut PKCS #7": armour(pkcs7(B.der)[:-9], "PKCS7"),
    "junk in PKCS #7": armour(pkcs7(tlv(0x30, b"junk")), "PKCS7"),
    "a cut request": armour(request("no.example")[:-9], "CERTIFICATE REQUEST"),
    "a cut line of base64": B.base64[:100] + b"\n",
    "base64 without its start": B.base64[7:] + b"\n",
    "base64 with a lost character": B.base64[:90] + B.base64[91:] + b"\n",
    "gzip within text": gzip.compress(B.pem),
    "a hex dump": B.der[:16].hex(" ").encode() + b"\n",
    "cut hex": B.der.hex().encode()[:-7] + b"\n",
    "PKCS #12": armour(pkcs12.serialize_key_and_certificates(None, B.key, None, None, NoEncryption()), "PKCS12"),
    "huge": armour(bytes(3 << 20)),
    "cut DER": B.der[:150],
    "two subjectAltNames": armour(twice(17, tlv(0x30, tlv(0x82, b"no.example")))),
    "two key usages": armour(twice(37, tlv(0x30, tlv(6, bytes.fromhex("2b06010505070304"))),
                                   usages=[SERVER])),
    "undecodable names": with_names(tlv(0x82, b"yes.example"), tlv(0x8f, b"?")).pem,
    "bytes after the names": with_names(tlv(0x82, b"yes.example"), after=tlv(0x82, b"no.example")).pem,
    "undecodable usage": Cert("yes.example", extensions=[raw_extension(EKU, b"junk")]).pem,
    "empty usage": Cert("yes.example", extensions=[raw_extension(EKU, tlv(0x30))]).pem,
    "too many names": with_names(tlv(0x82, b"yes.example") * 20001).pem,
}


@pytest.mark.parametrize("case", DAMAGE)
def test_damage_is_one_unknown_row_and_is_always_due(recheck, case):
    rows = recheck(A.pem + DAMAGE[case] + C.pem, "--fail-on", "unknown", status=3)
    assert [row["decision"] for row in rows] == ["permit", "unknown", "permit"]
    assert (rows[0]["sha256"], rows[2]["sha256"]) == (A.sha256, C.sha256)
    assert rows[1]["detail"] and rows[1]["identifiers"] == [] and rows[1]["valid_until"] is None
    assert [row["row"] for row in recheck(A.pem + DAMAGE[case] + C.pem, "--expires-within", 1)] == [2]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


TEXT = "Zertifikat für めも\n" + A.pem.decode() + "Bag Attributes\n----\n" + B.pem.decode() + "end"
FORMS = {
    "text around": TEXT.encode(),
    "CRLF and a BOM": (A.pem + B.pem).decode().replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": (A.pem + B.pem).replace(b"\n", b"\r"),
    "UTF-16LE": ("\ufeff" + TEXT).encode("utf-16-le"),
    "UTF-16BE": ("\ufeff" + TEXT).encode("utf-16-be"),
    "UTF-16 without a BOM": (A.pem + B.pem).decode().encode("utf-16-le"),
    "indented": b"tls:\n    " + (A.pem + B.pem).replace(b"\n", b"\n    "),
    "one line": (A.pem + B.pem).replace(b"\n", b""),
    "other blocks": A.private_key() + A.pem + A.crl() + armour(b"x", "DH PARAMETERS") + B.pem,
    "other labels": armour(A.der, "X509 CERTIFICATE") + armour(B.der + tlv(0x30), "TRUSTED CERTIFICATE"),
    "DER": A.der + B.der + b"\n",
    "DER then PEM": A.der + B.pem,
    "PEM then DER": A.pem + B.der,
    "lines of base64": A.base64 + b"\r\n" + B.base64,
    "base64 after PEM": A.pem + B.base64 + b"\n",
    "base64 after DER": A.der + b"\n" + B.base64,
    "base64 before PEM": A.base64 + B.pem,
    "base64 in UTF-16": (A.base64 + b"\r\n" + B.base64).decode().encode("utf-16"),
    "wrapped base64": base64.encodebytes(A.der) + base64.encodebytes(B.der) + b"end",
    "base64url": b"\n".join(base64.urlsafe_b64encode(cert.der).rstrip(b"=") for cert in (A, B)),
    "base64 in XML": b"<a><X509Certificate>" + A.base64 + b"</X509Certificate><b c='" + B.base64 + b"'/></a>",
    "base64 beside keys and CRLs": b"\n".join(map(base64.b64encode, (
        A.private_key(Encoding.DER), A.der, A.key_info, A.crl(B, C, encoding=Encoding.DER), B.der))),
    "PEM in base64": b"".join(b"  tls.pem: " + base64.b64encode(pem) + b"\n"
                              for pem in (A.private_key(), A.pem + B.pem)),
    "hex": f"\\x{A.der.hex()}\n0x{B.der.hex().upper()}\n".encode(),
    "hex with colons or spaces": f"{A.der.hex(':')}\n{B.der.hex(' ')}\n".encode(),
    "after numbers": f"12:30:{A.base64.decode()}\n30 82 {B.der.hex()}\n".encode(),
    "escaped in a log": b"".join(b"issued pem=" + cert.pem.replace(b"\n", b"\\n") + b"\n" for cert in (A, B)),
    "an unknown label": armour(A.der, "PRECERTIFICATE") + B.pem,
    "after a key that does not end": A.private_key().split(b"-----END")[0] + A.base64 + b"\n" + B.pem,
    "after a line of JSON": b'{"event": "issued"}\n' + A.pem + B.pem,
    "indented by tabs": b"\t" + (A.pem + B.pem).replace(b"\n", b"\n\t"),
    "PKCS #7": armour(pkcs7(A.der, B.der), "PKCS7"),
    "PKCS #7 as a certificate": armour(pkcs7(A.der, B.der)),
    "PKCS #7 in DER": pkcs7(A.der) + pkcs7(B.der),
    "PKCS #7 in BER": pkcs7(A.der, B.der, wrap=lambda tag, *parts: bytes([tag, 128]) + b"".join(parts) + b"\0\0"),
    "PKCS #7 in a mail": b"Content-Transfer-Encoding: base64\n\n" + base64.encodebytes(pkcs7(A.der, B.der)),
    "gzip": gzip.compress(A.pem) + gzip.compress(B.pem),
    "zip": zipped(a=A.der, key=A.private_key(), b=B.pem),
}


@pytest.mark.parametrize("case", FORMS)
def test_ordinary_forms(recheck, case):
    assert [row["sha256"] for row in recheck(FORMS[case])] == [A.sha256, B.sha256]


def test_each_cut_der_certificate_has_its_row(recheck):
    rows = recheck(A.der[:100] + B.der[:100] + C.der + A.der[:-1])
    assert [row["sha256"] for row in rows] == [None, None, C.sha256, None]


@pytest.mark.parametrize("after", [C.der, C.pem], ids=["DER", "PEM"])
def test_a_cut_at_any_place_spares_the_next_certificate(recheck, after):
    cuts = range(2, len(B.der))
    rows = recheck(b"".join(B.der[:size] + after for size in cuts))
    assert [row["sha256"] for row in rows] == [None, C.sha256] * len(cuts)


@pytest.mark.parametrize("content", [b"", b"example.com\n", A.private_key(), A.private_key(Encoding.DER),
                                     zipped(key=A.private_key())], ids=range(5))
def test_a_file_without_certificates_is_a_row_and_a_warning(caascan, ca, content):
    done = caascan.run("certs", "-q", *ca[:2], "-f", "json", caascan.file("nothing", content))
    row, = json.loads(done.stdout)
    assert row["decision"] == "unknown" and "nothing" in row["file"]
    assert "nothing could be checked in 1 row" in done.stderr


def test_keys_are_never_echoed(caascan, ca):
    key = B.private_key()
    path = caascan.file("bundle", key + b"".join(LINES[:3]) + key.split(b"\n", 1)[1]
                        + armour(B.private_key(Encoding.DER)) + key[:-30])
    secret = f"{B.key.private_numbers().private_value:x}"
    for options, status in ([], 0), (["--smimea", "--chain", path], 1):
        done = caascan.run("certs", *ca, *options, path, status=status)
        said = done.stdout.decode() + done.stderr
        assert not any(part in said for part in [secret, *key.decode().splitlines()])


def test_a_cut_line_of_base64_spares_the_next(recheck):
    cuts = range(16, len(B.base64) - 3)
    rows = recheck(b"".join(B.base64[:size] + b"\n" + C.base64 + b"\n" for size in cuts))
    assert [row["sha256"] for row in rows] == [None, C.sha256] * len(cuts)


def test_pkcs7_that_signs_a_request_does_not_pass_for_its_signer(recheck):
    data, cmc = (bytes.fromhex(oid) for oid in ("2a864886f70d010701", "2b06010505070c02"))
    wrapped = pkcs7(A.der, wrap=lambda tag, *parts: tlv(tag, tlv(6, cmc), tlv(0xa0, tlv(4, request("no.example"))))
                    if parts == (tlv(6, data),) else tlv(tag, *parts))
    assert [row["decision"] for row in recheck(wrapped)] == ["unknown", "permit"]


def test_pkcs7_may_be_larger_than_a_certificate(recheck):
    many = pkcs7(*[A.der] * 4000)
    assert [row["sha256"] for row in recheck(many + armour(many, "PKCS7"))] == [A.sha256] * 8000


def test_openssl_without_digests_fails_the_run(caascan, ca):
    config = caascan.file("openssl.cnf", "openssl_conf = a\n[a]\nproviders = b\n[b]\nnull = c\n[c]\nactivate = 1\n")
    done = caascan.run("certs", *ca, caascan.file("bundle", A.pem), env={"OPENSSL_CONF": config}, status=1)
    assert "OpenSSL cannot compute" in done.stderr and not done.stdout


def test_a_cut_container_fails_the_run(recheck):
    recheck(gzip.compress(A.pem + B.pem)[:-20], status=1)


def test_expires_within_keeps_positions_and_takes_in_the_expired(recheck):
    bundle = b"".join(Cert("yes.example", days=days).pem for days in (31, 29, -1, 400))
    assert [row["row"] for row in recheck(bundle, "--expires-within", 30)] == [2, 3]


def test_thousands_of_names_under_a_large_rrset_give_a_bounded_row(recheck):
    row, = recheck(Cert(*["big.example"] * 5000).pem)
    first, *_, last = row["identifiers"]
    assert (len(first["records"]), last["records"], last["row"]) == (40, [], 5000)
    assert last["reason"] == "issuer_not_listed" and "left out" in row["detail"]

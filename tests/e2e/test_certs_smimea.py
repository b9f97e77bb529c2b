"""certs --smimea: RFC 6698 section 2.1, RFC 7671 sections 5 and 9, and RFC 8162 section 9."""
import itertools

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa

from pki import (EMAIL, SERVER, Cert, Encoding, armour, authority, owner, pkcs7, raw_extension, request, tlv,
                 utf8_mailbox)
from scripted import AD, RA, SERVFAIL, SMIMEA, record

ADDRESS = "hugh@example.com"
ROOT, OTHER_ROOT = authority("Root"), authority("Other root")
ISSUER = authority("Issuer", issuer=ROOT)
IMPOSTOR = authority("Issuer")
FORMS = list(itertools.product((0, 1), (0, 1, 2)))


def leaf_of(issuer, **more):
    return Cert(ADDRESS, usages=[EMAIL], issuer=issuer, **more)


LEAF, SIBLING = leaf_of(ISSUER), leaf_of(ISSUER)


def named_by(usage, leaf=LEAF, issuer=ISSUER):
    return leaf if usage in (1, 3) else issuer


@pytest.fixture
def judge(caascan, scripted):
    """The result for a certificate whose address has the given records."""
    published = []
    server = scripted(lambda query: query.reply(*(record(SMIMEA, rdata) for rdata in published),
                                                flags=RA | AD) if query.type == SMIMEA else None,
                      validates=True)

    def run(cert, *rdatas, store=ROOT.pem, chain=ISSUER.pem, crl=None):
        published[:] = rdatas
        files = {"ca-file": store, "chain": chain, "crl": crl}
        options = [text for name in files if files[name]
                   for text in (f"--{name}", caascan.file(name, files[name]))]
        row, = caascan.rows("certs", *server.options, "--smimea", *options, caascan.file("cert", cert.pem))
        assert {row["smimea"]} == {name["smimea"] for name in row["identifiers"] if name["kind"] == "email"}
        run.detail = row["detail"]
        return row["smimea"]
    return run


@pytest.mark.parametrize("usage", range(4))
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_every_usage_selector_and_matching_type(judge, usage, form):
    assert judge(LEAF, named_by(usage).rdata(usage, *form)) == "match"
    assert judge(LEAF, named_by(usage, SIBLING, IMPOSTOR).rdata(usage, *form)) == "mismatch"
    assert judge(LEAF, named_by(usage, ISSUER, LEAF).rdata(usage, *form)) == "mismatch"


@pytest.mark.parametrize("usage", range(4))
def test_only_pkix_usages_need_the_trust_store(judge, usage):
    for store in None, OTHER_ROOT.pem:
        result = judge(LEAF, named_by(usage).rdata(usage), store=store, chain=ISSUER.pem + ROOT.pem)
        assert result == ("mismatch" if usage < 2 else "match")


@pytest.mark.parametrize("usage", [0, 2])
def test_a_root_can_be_named_but_needs_the_intermediate(judge, usage):
    assert judge(LEAF, ROOT.rdata(usage)) == "match"
    assert judge(LEAF, ROOT.rdata(usage), chain=None) == "mismatch"
    assert judge(LEAF, ROOT.rdata(usage), chain=None, store=ISSUER.pem + ROOT.pem) == "match"


def test_pkix_ta_must_be_on_a_trusted_path(judge):
    cross = authority("Issuer", key=ISSUER.key, issuer=OTHER_ROOT)
    chain = cross.pem + ISSUER.pem + OTHER_ROOT.pem
    assert judge(LEAF, OTHER_ROOT.rdata(2), chain=chain) == "match"
    assert judge(LEAF, OTHER_ROOT.rdata(0), chain=chain) == "mismatch"
    assert judge(LEAF, OTHER_ROOT.rdata(0), chain=chain, store=ROOT.pem + OTHER_ROOT.pem) == "match"
    assert judge(LEAF, ROOT.rdata(0), chain=chain) == "match"


@pytest.mark.parametrize("selector", [0, 1])
def test_a_whole_anchor_in_dns_needs_no_file(judge, selector):
    assert judge(LEAF, ISSUER.rdata(2, selector, 0), store=None, chain=None) == "match"
    assert judge(LEAF, ISSUER.rdata(2, selector, 1), store=None, chain=None) == "mismatch"
    assert judge(LEAF, ROOT.rdata(2, selector, 0), store=None) == "match"
    assert judge(leaf_of(IMPOSTOR), ROOT.rdata(2, selector, 0), store=None) == "mismatch"
    assert judge(leaf_of(ISSUER, days=-1), ISSUER.rdata(2, selector, 0), store=None, chain=None) == "expired"


@pytest.mark.parametrize("usage", [0, 1, 2])
def test_the_path_must_be_valid(judge, usage):
    other_domain = x509.NameConstraints([x509.RFC822Name("example.org")], None)
    for issuer in (Cert(subject="No CA", issuer=ROOT), authority("TLS", issuer=ROOT, usages=[SERVER]),
                   authority("Constrained", issuer=ROOT, extensions=[other_domain])):
        leaf = leaf_of(issuer)
        assert judge(leaf, named_by(usage, leaf, issuer).rdata(usage), chain=issuer.pem) == "mismatch"
    forged = leaf_of(IMPOSTOR)
    assert judge(forged, named_by(usage, forged).rdata(usage)) == "mismatch"


def test_a_self_signed_certificate(judge):
    cert = Cert(ADDRESS)
    assert [judge(cert, cert.rdata(usage), store=cert.pem) for usage in range(4)] == \
        ["mismatch", "match", "mismatch", "match"]
    assert judge(cert, cert.rdata(1)) == "mismatch"


def test_path_lengths_count_from_the_anchor(judge):
    root = authority("Root", path_length=0, key=ROOT.key)
    assert judge(LEAF, ISSUER.rdata(2), store=root.pem) == "match"
    assert judge(LEAF, ISSUER.rdata(0), store=root.pem) == "mismatch"
    assert judge(LEAF, root.rdata(2), store=root.pem) == "mismatch"


def test_a_root_that_is_distrusted_for_email(judge):
    rejected = tlv(0x30, tlv(0xa0, tlv(6, bytes.fromhex("2b06010505070304"))))
    assert judge(LEAF, LEAF.rdata(1), store=armour(ROOT.der + rejected, "TRUSTED CERTIFICATE")) == "mismatch"


@pytest.mark.parametrize("usage", range(4))
def test_expiry(judge, usage):
    for leaf in leaf_of(ISSUER, days=-1), leaf_of(ISSUER, since=1):
        assert judge(leaf, named_by(usage, leaf).rdata(usage)) == "expired"
        assert judge(leaf, OTHER_ROOT.rdata(usage)) == "mismatch"
    lapsed = authority("Issuer", key=ISSUER.key, issuer=ROOT, days=-1)
    rdata = named_by(usage).rdata(usage)
    assert judge(LEAF, rdata, chain=lapsed.pem) == ("match" if usage == 3 else "expired")
    assert judge(LEAF, rdata, chain=lapsed.pem + ISSUER.pem) == "match"


@pytest.mark.parametrize("usage", range(4))
def test_revocation(judge, usage):
    rdata = named_by(usage).rdata(usage)
    assert judge(LEAF, rdata, crl=ROOT.crl() + ISSUER.crl(SIBLING, LEAF)) == "revoked"
    assert judge(LEAF, rdata, crl=ISSUER.crl(LEAF, encoding=Encoding.DER), store=None if usage > 1
                 else ROOT.pem) == "revoked"
    assert judge(LEAF, rdata, crl=ISSUER.crl(SIBLING) + ROOT.crl(LEAF)) == "match"
    assert judge(LEAF, rdata, crl=ROOT.crl(ISSUER)) == ("match" if usage == 3 else "revoked")


def test_a_crl_that_is_stale_or_does_not_verify_stops_the_job(judge, caascan, scripted):
    assert judge(LEAF, LEAF.rdata(3), crl=ISSUER.crl(SIBLING)) == "match"
    for crl, message in (IMPOSTOR.crl(LEAF), "verifies the CRL of"), (ISSUER.crl(LEAF, days=-1), "is out of date"):
        done = caascan.run("certs", "-q", *scripted(validates=True).options, "--smimea", "--chain", "chain",
                           "--crl", caascan.file("crl", crl), "cert", status=2)
        assert message in done.stderr
    assert judge(LEAF, LEAF.rdata(3), crl=IMPOSTOR.crl(LEAF), chain=ISSUER.pem + IMPOSTOR.pem) == "match"


@pytest.mark.parametrize("usage", range(4))
def test_a_crl_of_another_key_counts_only_under_the_same_root(judge, usage):
    for root, result in (ROOT, "revoked"), (OTHER_ROOT, "match"):
        namesake = authority("Issuer", issuer=root)
        assert judge(LEAF, named_by(usage).rdata(usage), crl=namesake.crl(LEAF), store=ROOT.pem + OTHER_ROOT.pem,
                     chain=namesake.pem + ISSUER.pem) == result
    assert judge(LEAF, named_by(usage).rdata(usage), crl=IMPOSTOR.crl(LEAF), store=ROOT.pem + IMPOSTOR.pem) == "match"


def test_the_anchor_of_a_record_vouches_for_a_crl_signer(judge):
    namesake = authority("Issuer", issuer=ROOT)
    assert judge(LEAF, ROOT.rdata(2), crl=namesake.crl(LEAF), store=None,
                 chain=ROOT.pem + ISSUER.pem + namesake.pem) == "revoked"


CONSTRAINTS = [  # The address, the constraint, and the results where that is permitted and excluded.
    ("jörg@a.corp.example", ".corp.example", "match", "mismatch"),
    ("jörg@a.corp.example", ".CORP.example", "match", "mismatch"),
    ("jörg@corp.example", ".corp.example", "mismatch", "match"),
    ("jörg@corp.example", "corp.example", "match", "mismatch"),
    ("jörg@a.corp.example", "corp.example", "mismatch", "match"),
    ("jörg@a.xcorp.example", ".corp.example", "mismatch", "match"),
    ("jörg@xn--bcher-kva.example", "xn--bcher-kva.example", "match", "mismatch"),
    ("jörg@a.bücher.example", ".xn--bcher-kva.example", "match", "mismatch"),
    ("jörg@corp.example", "jo@corp.example", "mismatch", "mismatch"),
    ("jo@a.corp.example", ".corp.example", "match", "mismatch"),
    ("jo@corp.example", "jo@corp.example", "match", "mismatch"),
    ("Jo@corp.example", "jo@corp.example", "mismatch", "match"),
]


@pytest.mark.parametrize("address, base, permitted, excluded", CONSTRAINTS)
def test_name_constraints_on_addresses(judge, address, base, permitted, excluded):
    """RFC 5280 section 4.2.1.10 and RFC 9598 section 6."""
    bases = [x509.RFC822Name(base)]
    for lists, result in ((bases, None), permitted), ((None, bases), excluded):
        issuer = authority("Bound", issuer=ROOT, critical=[x509.NameConstraints(*lists)])
        leaf = Cert(address if address.isascii() else utf8_mailbox(address), issuer=issuer)
        assert judge(leaf, leaf.rdata(1), chain=issuer.pem) == result
        assert judge(leaf, issuer.rdata(2, 0, 0), store=None, chain=None) == result


def test_name_constraints_bind_every_name_and_every_ca_below(judge):
    top = authority("Bound", issuer=ROOT, critical=[x509.NameConstraints(
        [x509.RFC822Name(".corp.example"), x509.DNSName("corp.example")], None)])
    issuer, jo = authority("Below", issuer=top), utf8_mailbox("jörg@a.corp.example")
    for names, subject, result in (([jo, "corp.example"], "Jo", "match"), ([jo], "Jo.Doe", "match"),
                                   ([jo, "other.example"], "Jo", "mismatch"),
                                   ([jo], "Jo (jo@other.example)", "mismatch")):
        leaf = Cert(*names, subject=subject, usages=[EMAIL], issuer=issuer)
        assert judge(leaf, leaf.rdata(1), chain=top.pem + issuer.pem) == result


def on_every_path(judge, leaf, issuer):
    """The results with the issuer known, and with it or its key only in the record."""
    return {judge(leaf, leaf.rdata(1), store=issuer.pem, chain=None),
            judge(leaf, issuer.rdata(2), store=None, chain=issuer.pem),
            *(judge(leaf, issuer.rdata(2, selector, 0), store=None, chain=None) for selector in (0, 1))}


def test_an_unknown_critical_extension_breaks_every_path(judge):
    unknown = [raw_extension("1.2.3.4", tlv(5))]
    leaf = leaf_of(ISSUER, critical=unknown)
    assert on_every_path(judge, leaf, ISSUER) == {"mismatch"} and "critical" in judge.detail
    assert judge(leaf, leaf.rdata(3)) == "match"
    issuer = authority("Issuer", issuer=ROOT, key=ISSUER.key, critical=unknown)
    assert judge(LEAF, ROOT.rdata(2, 1, 0), store=None, chain=issuer.pem) == "mismatch"


def test_weak_keys_and_digests_break_every_path(judge):
    strong, weak = (authority("RSA", key=rsa.generate_private_key(65537, bits)) for bits in (2048, 1024))
    assert on_every_path(judge, leaf_of(strong), strong) == {"match"}
    for leaf, issuer in ((leaf_of(weak), weak), (leaf_of(strong, key=weak.key), strong),
                         *((leaf_of(strong).signed_again(strong, digest), strong)
                           for digest in (hashes.MD5(), hashes.SHA1()))):
        assert on_every_path(judge, leaf, issuer) == {"mismatch"} and "too weak" in judge.detail
    issuer = authority("Issuer", key=ISSUER.key, issuer=strong).signed_again(strong, hashes.MD5())
    assert judge(LEAF, strong.rdata(2, 1, 0), store=None, chain=issuer.pem) == "mismatch"


def test_a_ca_may_demand_a_policy(judge):
    policy = x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier("2.23.140.1.5.1.3"), None)])
    issuer = authority("Strict", issuer=ROOT, extensions=[policy], critical=[x509.PolicyConstraints(0, None)])
    for extensions, result in ([policy], "match"), ([], "mismatch"):
        leaf = leaf_of(issuer, extensions=extensions)
        assert judge(leaf, leaf.rdata(1), chain=issuer.pem) == result


def test_trust_files_may_be_pkcs7(judge):
    assert judge(LEAF, LEAF.rdata(1), store=pkcs7(OTHER_ROOT.der, ROOT.der),
                 chain=armour(request(), "CERTIFICATE REQUEST") + armour(pkcs7(ISSUER.der), "PKCS7")) == "match"


def test_only_the_strongest_digest_counts(judge):
    assert judge(LEAF, LEAF.rdata(3, 1, 1), SIBLING.rdata(3, 1, 2)) == "mismatch"
    assert judge(LEAF, LEAF.rdata(3, 1, 0), SIBLING.rdata(3, 1, 2)) == "match"
    assert judge(LEAF, LEAF.rdata(3, 0, 1), SIBLING.rdata(3, 1, 2)) == "match"
    assert judge(LEAF, LEAF.rdata(3, 1, 1), SIBLING.rdata(3, 1, 2)[:-1]) == "match"


def test_unusable_records_match_nothing(judge):
    digest = LEAF.rdata(3)[3:]
    unusable = [numbers + digest for numbers in (b"\4\1\1", b"\3\2\1", b"\3\1\3", b"\3\1\2")] + [b"\3\1\0"]
    assert judge(LEAF, *unusable) == "mismatch" and "unknown number" in judge.detail
    assert judge(LEAF, *unusable, b"\2\0\0junk", b"\2\1\0junk", SIBLING.rdata(3), LEAF.rdata(3)) == "match"


def test_each_address_has_its_own_result(caascan, scripted):
    addresses = [f"{local}@example.com" for local in ("match", "none", "insecure", "error")]
    cert = Cert("example.com", *addresses, "a@" + "b" * 60 + ".c" * 70)
    answers = {owner(addresses[0]): dict(flags=RA | AD), owner(addresses[2]): dict(flags=RA)}

    def script(query):
        if query.name == owner(addresses[3]):
            return query.reply(rcode=SERVFAIL)
        if query.name in answers:
            return query.reply(record(SMIMEA, cert.rdata(3)), **answers[query.name])

    row, = caascan.rows("certs", *scripted(script, validates=True).options, "--issuer", "ca.example",
                        "--smimea", "--fail-on", "error", caascan.file("cert", cert.der), status=3)
    assert [item["smimea"] for item in row["identifiers"]] == \
        [None, "match", "none", "insecure", "error", "error"]
    assert (row["smimea"], row["decision"]) == ("error", "permit")


@pytest.mark.parametrize("option, content", [("--ca-file", b""), ("--chain", ISSUER.pem[:-40]),
                                             ("--crl", ISSUER.pem), ("--crl", ISSUER.der)], ids=range(4))
def test_a_damaged_trust_file_fails_the_run(caascan, scripted, option, content):
    done = caascan.run("certs", *scripted(validates=True).options, "--smimea", option,
                       caascan.file("damaged", content), caascan.file("cert", LEAF.pem), status=1)
    assert "damaged" in done.stderr and not done.stdout

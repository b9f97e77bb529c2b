"""DNS over TLS to a resolver: who is believed, and what becomes of connections."""
import json
import ssl

import pytest
from cryptography import x509

from pki import SERVER, Cert, authority
from scripted import HANG_UP
from servers import Knot, Unbound, caa, free_port

CA = authority("Resolvers")
NAME = "dns.ca.example"


def names(count):
    return [f"n{n}.example" for n in range(count)]


def keyed(cert):
    return cert.pem + cert.private_key()


@pytest.fixture
def serve(caascan, scripted):
    """Starts a scripted server with `cert`, and returns it and the options that lead to it."""
    def start(cert=Cert(NAME, issuer=CA), client_ca=None, **more):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(caascan.file("server.pem", keyed(cert)))
        if client_ca:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(cadata=client_ca.pem.decode())
        server = scripted(tls=context, **more)
        return server, ["-r", f"tls://{server.address}#{NAME}", "--tls-ca", caascan.file("ca.pem", CA.pem)]
    return start


def test_a_real_unbound_gives_the_same_rows_over_tls(caascan, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("k"), free_port()
    pem = caascan.file("server.pem", keyed(Cert(NAME, issuer=CA, usages=[SERVER])))
    settings = [f"interface: 127.0.0.1@{port}", f"tls-port: {port}", f"tls-service-pem: {pem}",
                f"tls-service-key: {pem}"]
    lines = [*names(1000), "bogus.example"]
    with Knot(folder, [caa(name, "issuemail", name) for name in names(1000)]) as knot, \
            Unbound(folder, knot, settings) as unbound:
        secure, plain = ([(row["reason"], row["issuers"], row["dnssec"]) for row in caascan.rows(
            "scan", *options, lines=lines)] for options in (
                ["-r", f"tls://127.0.0.1:{port}#{NAME}", "--tls-ca", caascan.file("ca.pem", CA.pem)], unbound.options))
    assert secure == plain and secure[7] == ("issuers_named", ["n7.example"], "secure")
    assert secure[-1][0] == "dnssec_bogus"


def test_queries_are_pipelined_and_none_is_plain(caascan, serve):
    server, options = serve()
    rows = caascan.rows("scan", *options, "--summary", "s.json", lines=names(2000))
    assert {row["reason"] for row in rows} == {"no_records"}
    assert all(query.tcp for query in server.seen) and server.connections <= 64
    figures, = json.loads((caascan.folder / "s.json").read_text())["resolvers"]
    assert figures["address"] == f"tls://{server.address}" and figures["over_tcp"] == figures["queries"]


@pytest.mark.parametrize("cert, problem", [
    (Cert("other.example", issuer=CA), "hostname mismatch"),
    (Cert(subject=NAME, issuer=CA), "hostname mismatch"),
    (Cert(NAME, issuer=CA, days=-1), "expired"),
    (Cert(NAME, issuer=authority("Stranger")), "unable to get local issuer"),
    (Cert(NAME), "self-signed"),
    (Cert(NAME, issuer=CA, usages=[x509.ExtendedKeyUsageOID.CLIENT_AUTH]), "purpose"),
], ids=["another name", "common name alone", "expired", "unknown CA", "self-signed", "no server's"])
def test_a_bad_certificate_is_exit_1_and_gets_no_query(caascan, serve, cert, problem):
    server, options = serve(cert)
    done = caascan.run("scan", *options, stdin="a.example\n", status=1)
    assert "its certificate is not valid" in done.stderr and problem in done.stderr
    assert not server.seen and b"a.example" not in done.stdout


def test_nothing_falls_back_to_plain_dns(caascan, scripted):
    plain = scripted(tcp=False)
    done = caascan.run("scan", "-r", f"tls://{plain.address}#{NAME}", stdin="a.example\n", status=1)
    assert "refused" in done.stderr and not plain.seen
    done = caascan.run("scan", "-r", f"tls://127.0.0.1#{NAME}", *plain.options, stdin="a.example\n", status=2)
    assert "only one kind" in done.stderr and not plain.seen


def test_a_client_certificate(caascan, serve):
    staff = authority("Staff")
    client = Cert("recheck.ca.example", issuer=staff)
    server, options = serve(client_ca=staff)
    told = caascan.run("scan", *options, stdin="a.example\n", status=1).stderr
    assert ("certificate required" in told or "reset" in told) and not server.seen  # A reset can overtake the alert.
    options += ["--tls-cert", caascan.file("client.pem", client.pem)]
    key = caascan.file("client.key", client.private_key())
    assert caascan.row(*options, "--tls-key", key, "a.example")["reason"] == "no_records"
    key.write_bytes(staff.private_key())
    done = caascan.run("scan", *options, "--tls-key", key, status=1)
    assert "client.key: is not the certificate's key" in done.stderr


@pytest.mark.parametrize("option", ["--tls-ca", "--tls-cert"])
@pytest.mark.parametrize("content", [None, "no PEM"])
def test_a_bad_file_is_named(caascan, serve, option, content):
    if content:
        caascan.file("the-file", content)
    assert "the-file: " in caascan.run("scan", *serve()[1], option, "the-file", status=1).stderr


def test_a_server_that_closes_its_connections_costs_no_row(caascan, serve):
    """It may cost a try: a reset can take all of a connection's replies with it, which looks like a refusal."""
    server, options = serve(script=lambda query: [query.reply(), HANG_UP] if len(server.seen) % 40 == 0 else None)
    rows = caascan.rows("scan", *options, lines=names(400))
    assert {row["reason"] for row in rows} == {"no_records"} and server.connections >= 10


@pytest.mark.parametrize("address", ["tls://127.0.0.1", "tls://127.0.0.1#", "tls://dns.example#dns.example",
                                     "tls://127.0.0.1#a b", "https://127.0.0.1"])
def test_an_address_needs_a_number_and_a_name(caascan, address):
    assert "tls://ADDR" in caascan.run("scan", "-r", address, status=2).stderr

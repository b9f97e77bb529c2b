"""scan --zone-delegations: which domains are asked at the name servers that a zone file gives."""
import json

import pytest

from delegations import KNOT, KNOT2, REGISTRY, Zone, check_rows, hosted, registries
from scripted import AA, REFUSED

NEW, OLD = {"ns.host.com": KNOT}, {"ns.former.com": KNOT2}
MOVED = ["refusing", "parked", "dead", "unknown-host", "bad-host"]
ZONES = [*registries("com"), hosted("host.com", NEW, ["ns.dead A 127.1.9.9"]), Zone("former.com", OLD),
         hosted("signed.com", NEW, signed="nsec"), hosted("glued.com", KNOT),
         *(hosted(f"{name}.com", NEW, ["@ MX 1 mail"]) for name in ("plain", "other", *MOVED))]
HEAD = "$ORIGIN com.\n@ 900 IN SOA ns.com. hostmaster.com. 1 1 1 1 1\n"
DS = "DS 1 13 2 " + "ab" * 32


def scan(caascan, net, text, *options):
    return caascan.rows("scan", *net.options_for(caascan), "--zone-delegations", "--timeout", 1, "--tries", 1,
                        *options, caascan.file("com.zone", HEAD + text))


def asked_at_registry(net):
    return {query.name for query in net.fronts[REGISTRY].seen} - {"com", "host.com", "former.com"}


@pytest.mark.parametrize("options", [[], ["--mx"], ["--all-servers"]])
def test_only_signed_and_glued_domains_are_asked_at_the_registry(caascan, net, options):
    rows = scan(caascan, net, f"""plain NS NS.Host
signed NS ns.host
ns.signed A 192.0.2.1
signed {DS}
glued NS ns.host
 NS ns.glued
other.com. 60 IN NS ns.host.com.
""", "--summary", "s.json", *options)
    check_rows(rows, {"plain.com": ("apex", "insecure"), "signed.com": ("apex", "secure"),
                      "glued.com": ("apex", "insecure"), "other.com": ("apex", "insecure")}, "dnssec")
    assert asked_at_registry(net) == {"signed.com", "glued.com"}
    assert json.loads((caascan.folder / "s.json").read_text())["settings"]["zone-delegations"] is True


@pytest.mark.parametrize("options", [[], ["--all-servers"]])
def test_a_domain_that_has_moved_is_found_through_the_registry(caascan, net, options):
    net.fronts[KNOT2].script = lambda query: {"refusing.com": query.reply(rcode=REFUSED, flags=0),
                                              "parked.com": query.reply(flags=AA, authority=[])}.get(query.name)
    hosts = ["ns.former", "ns.former", "ns.dead.host", "gone.host", "a.." + "b" * 300]
    rows = scan(caascan, net, "".join(f"{name} NS {host}\n" for name, host in zip(MOVED, hosts)), *options)
    check_rows(rows, {f"{name}.com": "apex" for name in MOVED})


def test_a_former_server_that_refuses_is_asked_once(caascan, net):
    net.fronts[KNOT2].script = lambda query: query.reply(rcode=REFUSED, flags=0) if "refusing" in query.name else None
    rows = scan(caascan, net, "refusing NS ns.former\n", "--tries", 4, "--timeout", 30)
    check_rows(rows, {"refusing.com": "apex"})
    assert len({query.id for query in net.fronts[KNOT2].asked("refusing.com")}) == 1


def test_rows_are_numbered_as_without_the_option(caascan, net):
    text = f"@ NS ns.\nsigned {DS}\nsigned NS ns.host\nplain NS ns.host\nbroken\nother NS ns.host\nplain NS ns.host\n"
    rows = scan(caascan, net, text)
    usual = caascan.rows("scan", *net.options_for(caascan), "com.zone")
    assert [(row["row"], row["input"], row["dnssec"]) for row in rows] == \
        [(row["row"], row["input"], row["dnssec"]) for row in usual]
    assert len(rows) == 5


@pytest.mark.parametrize("text, options, cause", [
    (HEAD + f"signed NS ns.host\nplain NS ns.host\nsigned {DS}\n", [], "stands apart"),
    (HEAD + "plain NS ns.host\n", ["--issuer", "ca.example", "--cert-type", "tls"], "--issuer"),
    ("plain.com\n", [], "needs a zone file"),
    (HEAD + "plain NS ns.host\n", ["--input-format", "list"], "needs a zone file")])
def test_what_cannot_be_right_is_refused(caascan, net, text, options, cause):
    done = caascan.run("scan", *net.options_for(caascan), "--zone-delegations", *options, caascan.file("input", text),
                       status=2)
    assert cause in done.stderr and b"insecure" not in done.stdout


def test_a_resolver_cannot_be_given_delegations(caascan, resolver):
    assert "leave out -r" in caascan.run("scan", *resolver, "--zone-delegations", status=2).stderr

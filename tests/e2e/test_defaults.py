"""With no further option, a result is right or the job is refused.

test_datasets.py has the names of outputs, and tests/unit/scanner/caa/test_policy.c has every label of a method.
"""
import csv
import json
import os
import shutil
import subprocess

import pytest
from cryptography import x509

import signed_zones
from pki import EMAIL, SERVER, Cert, authority, request
from scripted import AD, CAA, RA, caa_record
from servers import BUILD, ROOT, Unbound, caa, caa_rdata, program, wait_until
from test_expiry import NAMES, job  # noqa: F401
from test_jobs import rows_in

EXAMPLES = ROOT / "docs/examples"
CA = ["--issuer", "ca.example"]
TLS_CA = [*CA, "--cert-type", "tls"]
ZONE = [
    caa("yes.example", "issue", "ca.example"), caa("yes.example", "issuemail", "ca.example"),
    caa("no.example", "issue", ";"), caa("no.example", "issuemail", ";"),
    caa("tls-only.example", "issue", "other.example"),
    caa("bound.example", "issue", "ca.example; accounturi=u:7"),
    caa("label.example", "issue", "ca.example; validationmethods=ca-tbr-19"),
]


@pytest.fixture(scope="module")
def tree(signed_tree):
    return signed_tree(ZONE)


def decisions(rows):
    return [row["decision"] for row in rows]


def run_with_files(caascan, replaced, *args, stdin, status=0):
    """Runs in the test's network namespace, where each system file in `replaced` has other contents."""
    mounts = "".join(f"mount --bind {caascan.file(f'system-{n}', text)} {path} || exit 77; "
                     for n, (path, text) in enumerate(replaced.items()))
    enter = caascan.namespace.enter
    done = subprocess.run([*enter, "unshare", "--mount", "sh", "-c", mounts + 'exec "$@"', "sh",
                           *caascan.command(*args)[len(enter):]],
                          cwd=caascan.folder, input=stdin, capture_output=True, text=True)
    if done.returncode == 77 or "unshare:" in done.stderr:
        pytest.skip("no mount namespace is to be had")
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def system_resolver(namespace, scripted):
    """A resolver that forbids everything, and the /etc/resolv.conf that names it."""
    server = scripted(lambda query: None if query.is_probe else query.reply(caa_record("issuemail", ";")),
                      host="127.0.0.53", port=53, namespace=namespace)
    return server, {"/etc/resolv.conf": "nameserver 127.0.0.53\n"}


@pytest.mark.parametrize("engine", [[], ["--iterative"]], ids=["no option", "--iterative"])
def test_the_default_is_the_built_in_resolver_at_the_real_roots_address(caascan, namespace, internet, system_resolver,
                                                                        engine):
    server, files = system_resolver
    roots = ["198.41.0.4", "192.0.2.2"]  # a.root-servers.net, and the registry.
    for address in roots:
        namespace.add_address(address)
    net = internet([], [caa("shop.com", "issuemail", "ca.example")], root=roots[0], registry=roots[1])
    done = run_with_files(caascan, files, "scan", *engine, "--trust-anchor", net.anchor, "-f", "jsonl",
                          stdin="a@shop.com")
    row = json.loads(done.stdout)
    assert (row["issuers"], row["dnssec"]) == (["ca.example"], "secure") and not server.seen


def test_an_unreachable_root_is_exit_1_with_no_fallback(caascan, system_resolver):
    server, files = system_resolver
    done = run_with_files(caascan, files, "scan", "--timeout", 0.3, stdin="a@shop.com", status=1)
    assert "-r system" in done.stderr and "-r ADDR" in done.stderr
    assert not done.stdout and not server.seen


def test_r_system_names_the_systems_resolvers(caascan, system_resolver):
    done = run_with_files(caascan, system_resolver[1], "scan", "-r", "system", "-f", "jsonl", "--summary", "s.json",
                          stdin="a@shop.com")
    assert json.loads(done.stdout)["reason"] == "no_issuer"
    assert json.loads((caascan.folder / "s.json").read_text())["resolvers"][0]["address"] == "127.0.0.53:53"


def test_unbound_conf_is_refused_with_the_upgrade_step(caascan, tree):
    told = caascan.run("scan", *tree.iterative, "--unbound-conf", "unbound.conf", status=2).stderr
    assert "run Unbound with that file" in told and "-r ADDR" in told


def test_with_an_issuer_a_bare_domain_needs_cert_type(caascan, tree):
    lines = "a@yes.example\ntls-only.example\nsecond.example\n"
    done = caascan.run("scan", *tree.options, *CA, "-o", "r.csv", stdin=lines, status=2)
    assert "tls-only.example" in done.stderr and "--cert-type" in done.stderr and "second" not in done.stderr
    assert not (caascan.folder / "r.csv").exists()
    done = caascan.run("check", *tree.options, *CA, *lines.split(), status=2)
    assert "--cert-type" in done.stderr and not done.stdout
    assert [caascan.row(*tree.options, *CA, "--cert-type", kind, "tls-only.example")["decision"]
            for kind in ("tls", "smime")] == ["deny", "permit"]


def test_no_other_identifier_needs_cert_type(caascan, tree):
    rows = caascan.rows("scan", *tree.options, *CA, lines=["a@no.example", "*.tls-only.example", "192.0.2.1", "a@"])
    assert decisions(rows) == ["deny", "deny", "permit", "unknown"]


def test_without_an_issuer_a_bare_domain_is_checked_for_smime(caascan, tree):
    assert caascan.row(*tree.options, "tls-only.example")["property"] == "issuemail"


@pytest.mark.parametrize("command", ["scan", "check", "certs"])
def test_a_decision_needs_a_resolver_that_validates(caascan, scripted, command):
    server = scripted()
    operand = dict(scan=caascan.file("list", "a@shop.example"), check="a@shop.example",
                   certs=caascan.file("cert", Cert("a@shop.example").pem))[command]
    done = caascan.run(command, *server.options, *CA, operand, status=1)
    assert "--trust-anchor none" in done.stderr and not done.stdout and not server.asked()
    assert b"permit" in caascan.run(command, *server.options, *CA, "--trust-anchor", "none", operand).stdout


class Lapse:
    """The script of a resolver that stops validating after 200 names, until `is_over` is set.

    Every domain forbids in an unsigned answer. While the resolver does not validate, it passes on a forged grant.
    """

    def __init__(self):
        self.names_left, self.is_over, self.forged = 200, False, 0

    def __call__(self, query):
        self.names_left -= not query.is_probe
        validates = self.names_left > 0 or self.is_over
        if query.is_probe:
            return query.reply(flags=RA | AD * validates)
        self.forged += not validates
        return query.reply(caa_record("issue", ";" if validates else "ca.example"))


def scan_of_1000(caascan, *servers):
    return ["scan", *(word for server in servers for word in server.options), *TLS_CA, "-o", "r.jsonl",
            caascan.file("list", "".join(f"n{n}.example\n" for n in range(1000)))]


def test_a_resolver_that_stops_validating_stops_the_job_for_a_resume(caascan, scripted):
    lapse = Lapse()
    command = [*scan_of_1000(caascan, scripted(lapse)), "--resume"]
    assert "no resolver validates" in caascan.run(*command, "--outage-wait", 1, status=1).stderr
    assert lapse.forged and not (caascan.folder / "r.jsonl").exists()
    lapse.is_over = True
    caascan.run(*command)
    assert decisions(rows_in(caascan.folder / "r.jsonl")) == ["deny"] * 1000


def test_another_resolver_takes_over_from_one_that_stops_validating(caascan, scripted):
    lapse, steady = Lapse(), Lapse()
    lapse.names_left, steady.is_over = 20, True
    lapsing = scripted(lapse)
    told = caascan.run(*scan_of_1000(caascan, lapsing, scripted(steady)), "--rate", 1000).stderr
    assert lapse.forged and f"{lapsing.address} is set aside" in told
    assert decisions(rows_in(caascan.folder / "r.jsonl")) == ["deny"] * 1000


def test_a_resolver_that_validates_again_is_used_again(caascan, scripted):
    lapse, log = Lapse(), caascan.folder / "log"
    with open(log, "w") as stderr:
        process = caascan.start(*scan_of_1000(caascan, scripted(lapse)), stderr=stderr)
    wait_until(lambda: "set aside" in log.read_text(), "the lapse to be noticed")
    lapse.is_over = True
    assert process.wait() == 0 and "back in use" in log.read_text()
    assert lapse.forged and decisions(rows_in(caascan.folder / "r.jsonl")) == ["deny"] * 1000


@pytest.mark.parametrize("operands, status", [
    (["yes.example"], 0), (["yes.example", "nowhere.example"], 0), (["no.example"], 3), (["bound.example"], 3),
    (["a@"], 3), (["no.example", "yes.example"], 3), (["yes.example", "no.example"], 3)])
def test_check_with_an_issuer_is_exit_3_unless_every_decision_is_permit(caascan, tree, operands, status):
    assert caascan.run("check", *tree.options, *TLS_CA, *operands, status=status).stdout


def test_check_without_an_issuer_decides_nothing(caascan, tree):
    assert b"forbidden" in caascan.run("check", *tree.options, "no.example").stdout


def test_the_key_usage_of_a_request_hides_no_name(caascan, tree):
    requests = [request("yes.example", "a@no.example", extensions=[x509.ExtendedKeyUsage([SERVER])]),
                request("a@yes.example", subject="no.example", extensions=[x509.ExtendedKeyUsage([EMAIL])])]
    assert decisions(caascan.rows("certs", *tree.options, *CA, "-", stdin=b"".join(requests))) == ["deny", "deny"]


@pytest.mark.parametrize("cert_type", ["tls", "smime"])
def test_a_certificate_is_checked_for_its_own_purposes_beside_cert_type(caascan, tree, cert_type):
    bundle = Cert("a@no.example", usages=[EMAIL]).pem + Cert(subject="no.example", usages=[SERVER]).pem
    rows = caascan.rows("certs", *tree.options, *CA, "--cert-type", cert_type, "-", stdin=bundle)
    assert decisions(rows) == ["deny", "deny"]


def test_an_empty_cell_does_not_borrow_the_option(caascan, tree):
    lines = ["domain,account", *(f"bound.example,{cell}" for cell in ("u:7", "", " ", "NULL", "\\N"))]
    rows = caascan.rows("scan", *tree.options, *TLS_CA, "--column", "domain", "--account-column", "account",
                        "--account-uri", "u:7", lines=lines)
    assert decisions(rows) == ["permit", *["conditional"] * 4]


def test_an_acme_method_meets_its_label_in_the_baseline_requirements(caascan, tree):
    assert [caascan.row(*tree.options, *TLS_CA, "--validation-method", method, "label.example")["decision"]
            for method in ("http-01", "dns-01")] == ["permit", "deny"]


@pytest.mark.release_only  # AddressSanitizer must be the first library to be loaded.
def test_strict_keeps_the_rows_of_each_run_that_it_gives_up(job):  # noqa: F811
    for number in (1, 2):
        job.interrupt("--strict")
        rows_so_far = (job.caascan.folder / "r.jsonl.part").read_text()
        job.clock.move(8 * number)
        assert f"r.jsonl.earlier-{number}" in job.run("--strict")
        assert (job.caascan.folder / f"r.jsonl.earlier-{number}").read_text() == rows_so_far
        assert [json.loads(line)["name"] for line in rows_so_far.splitlines()] == NAMES[:-1] and job.expired() == 0


@pytest.mark.parametrize("option", ["--tls-ca", "--tls-cert"])
def test_tls_files_without_a_tls_resolver_are_exit_2(caascan, scripted, option):
    server = scripted()
    assert "plain DNS" in caascan.run("scan", *server.options, option, caascan.file("pem", ""), status=2).stderr
    assert not server.seen


@pytest.mark.parametrize("signer, days, cause", [("Root", -1, "out of date"), ("Stranger", 7, "verifies")])
def test_a_crl_that_cannot_be_relied_on_is_exit_2(caascan, tree, signer, days, cause):
    root = authority("Root")
    crl = (root if signer == "Root" else authority(signer)).crl(days=days)
    done = caascan.run("certs", *tree.options, "--smimea", "--ca-file", caascan.file("root", root.pem),
                       "--crl", caascan.file("the.crl", crl), "-", stdin=Cert("a@yes.example", issuer=root).pem,
                       status=2)
    assert "the.crl" in done.stderr and cause in done.stderr and not done.stdout


class CaaLeftOutOfNsec(signed_zones.Zone):
    def nsec(self, owner, following, kinds):
        return super().nsec(owner, following, kinds - {CAA})


def example_unbound(name):
    """The settings of an example file, without the addresses and the certificate of another machine."""
    return "".join(line for line in (EXAMPLES / name).read_text().splitlines(keepends=True)
                   if not line.strip().startswith(("interface:", "tls-", "num-threads:")))


@pytest.mark.parametrize("name", ["unbound.conf", "unbound-perspective.conf"])
def test_the_example_unbounds_find_a_record_that_an_nsec_leaves_out(caascan, scripted, name):
    """The NXDOMAIN for www.shop puts the NSEC of shop in the cache, just before the climb asks for shop."""
    key = signed_zones.Key()
    zone = CaaLeftOutOfNsec("", None, ["127.0.0.1"], [key])
    zone.add("shop", CAA, caa_rdata("issue", ";"))
    root = scripted(lambda query: zone.answer(query.name.lower(), query.type).to(query))
    anchor = f'trust-anchor: ". DS \\# {len(key.ds(""))} {key.ds("").hex()}"'

    def decision(*settings):
        with Unbound(caascan.folder, root, [anchor, *settings], base=example_unbound(name), recursive=True) as unbound:
            return caascan.row(*unbound.options, *TLS_CA, "www.shop")["decision"]
    assert (decision(), decision("aggressive-nsec: yes")) == ("deny", "permit")
    config = caascan.file("example.conf", example_unbound(name))
    assert subprocess.check_output([program("unbound-checkconf"), "-o", "qname-minimisation", config]) == b"yes\n"


def test_quickstart_scans_the_example_list_with_no_network(caascan, namespace):
    """In a copy of the tree whose programs are built already, so cmake has nothing to do."""
    shutil.copy(ROOT / "quickstart", caascan.folder)
    shutil.copytree(EXAMPLES, caascan.folder / "docs/examples")
    (caascan.folder / "build").symlink_to(BUILD)
    (caascan.folder / "tests").mkdir()
    for name in ("tests/install-packages", "cmake"):
        caascan.file(name, "#!/bin/sh\n").chmod(0o755)
    done = subprocess.run([*namespace.enter, caascan.folder / "quickstart"], capture_output=True, text=True, timeout=60,
                          env={**os.environ, "PATH": f"{caascan.folder}:{os.environ['PATH']}"})
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert done.returncode == 0 and {"restricted", "forbidden", "unrestricted"} <= {row["policy"] for row in rows}
    assert {row["dnssec"] for row in rows if row["policy"] != "invalid"} == {"secure"}
    wait_until(lambda: not subprocess.check_output([*namespace.enter, program("ss"), "-Hlutn"]), "the server to stop")

"""That the benchmark runs, notices wrong rows, and has the worlds that it claims. Nothing here looks at a time."""
import collections
import os
import re
import subprocess
import sys

import dns.dnssec
import dns.message
import dns.name
import dns.query
import dns.rcode
import dns.rdatatype
import pytest

from servers import BUILD, ROOT

sys.path.append(str(ROOT / "bench"))
import plans  # noqa: E402
from workloads import TABLES  # noqa: E402
from world import World  # noqa: E402

pytestmark = pytest.mark.release_only
WORKLOADS = [workload for workloads in TABLES.values() for workload in workloads]
PAGE = (ROOT / "docs/performance.md").read_text()


def bench(*args):
    return subprocess.run([sys.executable, "-B", ROOT / "bench/runner.py", "--rounds", "1", "--rows", "300", *args],
                          env={**os.environ, "PYTHONPATH": str(ROOT / "tests/e2e")}, capture_output=True, text=True)


def cells_in(text):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| ")]


def clients_in(text, name):
    return [cells[1] for cells in cells_in(text) if cells[0] == name]


def wrapper(caascan, script):
    program = caascan.file("wrapper", f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    return program


@pytest.mark.parametrize("workload", WORKLOADS, ids=lambda workload: workload.name)
def test_a_workload_gives_a_line_for_each_client_in_the_form_of_the_manual(request, workload):
    if workload.plan or workload.warm:
        request.getfixturevalue("namespace")
    done = bench(workload.name)
    assert done.returncode == 0, done.stderr
    assert clients_in(done.stdout, workload.name) == [client for client in workload.clients if client != "massdns"]
    if workload not in TABLES["more"]:
        assert clients_in(PAGE, workload.name) == list(workload.clients)
        printed, shown = cells_in(done.stdout), cells_in(PAGE)
        assert printed[0] in shown and {cells[0] for cells in printed} <= {cells[0] for cells in shown}


def test_a_wrong_row_fails_its_workload_and_no_other(caascan):
    done = bench("--program", wrapper(caascan, f'exec {BUILD}/caascan "$@" --issuer other.example'), "domains", "ipv6")
    assert done.returncode == 1 and re.search(r"domains FAILED, scan: .*'permit'\), not \(.*'deny'", done.stderr)
    assert not clients_in(done.stdout, "domains") and clients_in(done.stdout, "ipv6")


def test_a_scan_that_saves_itself_the_proofs_fails(caascan, namespace):
    done = bench("--program", wrapper(caascan, f'exec {BUILD}/caascan "$@" --trust-anchor none'), "few-proofs")
    assert done.returncode == 1 and "dnssec='unknown'" in done.stderr


def test_the_wrong_rows_of_a_baseline_are_counted(caascan):
    """Of 300 names, 30 end in 7."""
    done = bench("--baseline", wrapper(caascan, f'exec {BUILD}/caascan "$@" --issuer other.example'), "domains-gzip")
    assert done.returncode == 0 and clients_in(done.stdout, "domains-gzip") == ["scan", "baseline, 30 rows wrong"]
    assert "times the speed of baseline" in done.stdout


def test_a_baseline_that_lacks_an_option_is_left_out(caascan):
    done = bench("--baseline", wrapper(caascan, "echo no such option >&2; exit 2"), "domains-gzip")
    assert done.returncode == 0 and clients_in(done.stdout, "domains-gzip") == ["scan"]
    assert "the baseline is left out: exit 2: no such option" in done.stderr


def ask(namespace, host, name, kind):
    with namespace.udp_socket() as source:
        source.setblocking(False)
        query = dns.message.make_query(name, kind, want_dnssec=True)
        return dns.query.udp(query, plans.address(host), timeout=30, sock=source)


@pytest.mark.parametrize("proof_bits, proofs", [(plans.Plan.proof_bits, range(41, 42)), (2, range(1, 6))])
def test_a_domain_has_a_proof_of_its_own_unless_the_chain_is_short(namespace, tmp_path, proof_bits, proofs):
    """One record more than the chain's shares, or than the domains, is the apex's."""
    plan, com, seen = plans.com_like(0, proof_bits)(200), dns.name.from_text("com"), set()
    with World(tmp_path, namespace, plan):
        keys = {com: ask(namespace, plan.com[0], com, "DNSKEY").answer[0]}
        for name in [name for name, _ in plan.rows if name.endswith(".com")][:40]:
            _, *proof = ask(namespace, plan.com[0], name, "CAA").authority
            for record, signature in zip(proof[::2], proof[1::2]):
                assert record.rdtype == dns.rdatatype.NSEC3 and record[0].flags == 1
                dns.dnssec.validate(record, signature, keys)
                seen.add(record.name)
    assert len(seen) in proofs


@pytest.mark.parametrize("behaviour, rcodes", [("refuses", ["NOERROR", "REFUSED"]), ("drops", ["NOERROR"])])
def test_the_limit_of_a_firm_holds_for_all_its_hosts(namespace, tmp_path, behaviour, rcodes):
    """The rate lets one query pass. Replies come in the order of their queries, so the registry's is the last."""
    plan = plans.Plan()
    hosts = plan.add_hosts("firm.com", ["answers"] * 2, limit=(0.001, behaviour))
    plan.add_zone("firm.com", hosts)
    with World(tmp_path, namespace, plan) as world, namespace.udp_socket() as source:
        source.settimeout(30)
        for host in (*hosts, plan.com[0]):
            source.sendto(dns.message.make_query("firm.com", "CAA").to_wire(), (plans.address(host), 53))
        found = []
        while (reply := source.recvfrom(1232))[1][0] != plans.address(plan.com[0]):
            found.append(dns.rcode.to_text(dns.message.from_wire(reply[0]).rcode()))
    assert found == rcodes and world.packets[plan.firm_of[hosts[0]]] == 2


def test_a_firm_that_loses_everything_leaves_the_others_alone(namespace, tmp_path):
    """Replies come in the order of their queries, so the registry's would be the second."""
    plan = plans.Plan()
    hosts = plan.add_hosts("firm.com", ["answers"], loss=1)
    plan.add_zone("firm.com", hosts)
    with World(tmp_path, namespace, plan), namespace.udp_socket() as source:
        source.settimeout(30)
        for host in (*hosts, plan.com[0]):
            source.sendto(dns.message.make_query("firm.com", "CAA").to_wire(), (plans.address(host), 53))
        assert source.recvfrom(1232)[1][0] == plans.address(plan.com[0])


def test_two_firms_serve_a_third_and_every_firm_serves_some():
    plan = plans.com_like(domains_a_firm=10)(20_000)
    firms = collections.Counter(plan.firm_of[plan.zones[name].hosts[0]] for name, _ in plan.rows)
    assert sum(count for _, count in firms.most_common(2)) / 20_000 == pytest.approx(1 / 3, abs=0.02)
    assert len(firms) > 2_000

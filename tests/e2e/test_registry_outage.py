"""A root or registry that has answered and stays away ends the job. Other failures there are error rows."""
import json

import pytest

from delegations import BIND, REGISTRY, ROOT_SERVER, Zone, check_rows, hosted, registries
from scripted import SOA
from test_ancestors import rows_of, start
from test_iterative_faults import BAD

ZONES = [*registries("com", "org"), Zone("net", REGISTRY, signed="opt-out", ttl=1),
         *(hosted(f"{name}.{tld}", BIND) for name in ("first", "second") for tld in ("com", "org", "net"))]
IMPATIENT = ["--server-wait", 1, "--outage-wait", 2, "--timeout", 0.5, "--tries", 1, "-f", "jsonl"]


def fail_below(net, address, zone, fault):
    """The server there goes on with its other zones."""
    net.fronts[address].script = lambda query: BAD[fault](query) if f".{query.name}".endswith(zone) else None


@pytest.mark.parametrize("address, zone, fault, name, told", [
    (REGISTRY, "", "silent", "second.com", "com"),
    (REGISTRY, ".com", "refused", "second.com", "com"),
    (REGISTRY, ".net", "silent", "second.net", "net"),
    (ROOT_SERVER, "", "silent", "second.org", "the root"),
], ids=["all is silent", "one zone is refused", "its delegation expires meanwhile", "the root"])
def test_an_outage_is_exit_1_with_the_name_and_fails_no_row(caascan, net, address, zone, fault, name, told):
    scan = start(caascan, ["scan", *net.options_for(caascan), *IMPATIENT])
    expected = {"first.com": "apex", "first.net": "apex"}
    check_rows(rows_of(scan, expected), expected)
    fail_below(net, address, zone, fault)
    rows, messages = scan.communicate(name)
    assert (scan.returncode, rows) == (1, "") and f"the servers of {told} have stopped answering" in messages


def test_resume_goes_on_after_an_outage(caascan, net):
    expected = {"first.com": "apex", "first.org": "apex", "second.com": "apex", "second.org": "apex"}
    output = caascan.folder / "rows.jsonl"
    command = ["scan", *net.options_for(caascan), *IMPATIENT, "-o", output,
               caascan.file("list", "\n".join(expected))]
    net.fronts[REGISTRY].script = lambda query: (
        BAD["silent"](query) if query.name == "second.com" or (query.name, query.type) == ("com", SOA) else None)
    assert "--resume" in caascan.run(*command, status=1).stderr and not output.exists()

    net.reset()
    caascan.run(*command, "--resume")
    check_rows([json.loads(line) for line in output.read_text().splitlines()], expected)
    assert "first.com" not in {query.name for query in net.fronts[REGISTRY].seen}


def test_names_wait_for_a_registry_that_comes_back(caascan, net):
    scan = start(caascan, ["scan", *net.options_for(caascan), *IMPATIENT, "--outage-wait", 600])
    check_rows(rows_of(scan, ["first.com"]), {"first.com": "apex"})
    fail_below(net, REGISTRY, ".com", "refused")
    print("second.com", file=scan.stdin, flush=True)
    assert any("waiting up to 600 s" in line for line in scan.stderr)
    net.reset()
    check_rows([json.loads(scan.stdout.readline())], {"second.com": "apex"})


@pytest.mark.parametrize("zone, failing", [(".second.com", "second.com"), (".org", "second.org")],
                         ids=["one name", "a registry that never answered"])
def test_other_failures_at_a_registry_are_error_rows(caascan, net, zone, failing):
    fail_below(net, REGISTRY, zone, "refused")
    expected = {"first.com": "apex", failing: "servfail"}
    done = caascan.run("scan", *net.options_for(caascan), *IMPATIENT, stdin="\n".join(expected))
    check_rows([json.loads(line) for line in done.stdout.splitlines()], expected)

"""What the answers for a name's ancestors do to its row: their failures, and their TTLs."""
import json
import subprocess
import time
from datetime import datetime, timedelta

import pytest

from scripted import AA, CAA, SERVFAIL, caa_record, soa_record
from servers import wait_until

MANY = [f"n{n}.tld" for n in range(200)]


def failing_tld(scripted, failures, ede=None):
    """The first `failures` queries for tld fail."""
    def script(query):
        if query.name == "tld" and len(server.asked("tld")) <= failures:
            return query.reply(rcode=SERVFAIL, ede=ede)
    server = scripted(script, validates=True)
    return server, ["scan", *server.options, "--tries", 1, "--no-cd-query", "-q", "-f", "jsonl"]


def reasons(done):
    return {json.loads(line)["reason"] for line in done.stdout.splitlines()}


def test_an_ancestor_of_many_rows_is_asked_until_it_answers(caascan, scripted):
    server, command = failing_tld(scripted, 3)
    done = caascan.run(*command, stdin="\n".join(MANY))
    assert reasons(done) == {"no_records"} and len(server.asked("tld")) == 4
    assert done.stderr.count("--outage-wait") == 1 and "look-up of tld failed" in done.stderr


@pytest.mark.parametrize("names, ede, reason", [
    (MANY[:5], None, "servfail"), (MANY, 6, "dnssec_bogus"), ([f"u{n}@tld" for n in range(200)], None, "servfail")],
    ids=["few rows", "bogus", "the name itself"])
def test_what_is_not_waited_for(caascan, scripted, names, ede, reason):
    server, command = failing_tld(scripted, 1, ede)
    done = caascan.run(*command, stdin="\n".join(names))
    assert reasons(done) == {reason} and len(server.asked("tld")) == 1 and "--outage-wait" not in done.stderr


def rows_of(job, names):
    print(*names, sep="\n", file=job.stdin, flush=True)
    return [json.loads(job.stdout.readline()) for _ in names]


def start(caascan, command):
    return caascan.start(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_failure_that_few_rows_met_does_not_fail_many_from_the_cache(caascan, scripted):
    job = start(caascan, failing_tld(scripted, 1)[1])
    assert rows_of(job, ["first.tld"])[0]["reason"] == "servfail"
    assert sum(row["reason"] == "servfail" for row in rows_of(job, MANY)) < 20


def test_a_failure_that_comes_at_once_waits_for_the_rows_on_their_way(caascan, scripted):
    server, command = failing_tld(scripted, 1)
    job = start(caascan, command)
    print("first.tld", file=job.stdin, flush=True)
    wait_until(lambda: server.asked("tld"), "the first failure")
    assert {json.loads(line)["reason"] for line in job.communicate("\n".join(MANY))[0].splitlines()} == {"no_records"}


def test_an_ancestor_gets_its_time_once(caascan, scripted):
    server, command = failing_tld(scripted, 1000)
    job = start(caascan, [*command, "--outage-wait", 3])
    rows = rows_of(job, MANY)
    asked = len(server.asked("tld"))
    assert asked > 1 and {row["detail"] for row in rows} == {
        f"the look-up of tld failed after {asked} tries: the resolver answered SERVFAIL"}
    time.sleep(5.5)  # The failure leaves the cache.
    assert {row["reason"] for row in rows_of(job, [f"x{name}" for name in MANY])} == {"servfail"}
    assert len(server.asked("tld")) == asked + 1
    assert job.communicate()[1].count("every name below tld fails") == 1


def test_the_built_in_resolver_waits_for_an_ancestor_too(caascan, namespace, internet, scripted):
    """The apex fails until the warning has come."""
    warned = []

    def zone(query):
        if query.name == "shop.com" and query.type == CAA and not warned:
            return query.reply(rcode=SERVFAIL, flags=0)
        return query.reply(flags=AA, authority=[soa_record("shop.com")])

    scripted(zone, host="127.0.0.9", port=53, namespace=namespace)
    world = internet([], ["shop.com. NS ns.shop.com.", "ns.shop.com. A 127.0.0.9"])
    job = start(caascan, ["scan", *world.options, "--tries", 1, "--outage-wait", 200, "-q", "-f", "jsonl",
                          caascan.file("list", "".join(f"n{n}.shop.com\n" for n in range(200)))])
    warned.append(job.stderr.readline())
    assert "look-up of shop.com failed" in warned[0] and "--outage-wait" in warned[0]
    assert [json.loads(line)["reason"] for line in job.stdout] == ["no_records"] * 200


def test_a_ttl_counts_for_valid_until_only_with_records(caascan, scripted):
    def script(query):
        if query.name == "caa.tld":
            return query.reply(caa_record("issuemail", "ca.example", ttl=86400))
        return query.reply(authority=[soa_record(ttl=86400, minimum=86400)])

    rows = caascan.rows("scan", *scripted(script).options, lines=["none.tld", "www.caa.tld"])
    assert [(row["ttl"], datetime.fromisoformat(row["valid_until"]) - datetime.fromisoformat(row["checked_at"]))
            for row in rows] == [(86400, timedelta(hours=8)), (86400, timedelta(hours=24))]

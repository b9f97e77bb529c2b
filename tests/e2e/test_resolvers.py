"""Choosing resolvers, pacing them, and getting through their overload and outages."""
import collections
import json
import subprocess
import time

import pytest

from scripted import AD, CD, CNAME, FORMERR, RA, REFUSED, SERVFAIL, TC, caa_record, record, wire_name
from servers import ROOT, Knot, Unbound, caa, free_port, wait_until

BRIEF = ["--timeout", "0.3"]


def names(count, stem="n"):
    return [f"{stem}{n}.example" for n in range(count)]


def errors_in(rows):
    return [row["name"] for row in rows if row["policy"] == "error"]


def test_no_resolver_is_exit_1_naming_each(caascan, scripted):
    closed = f"127.0.0.1:{free_port()}"
    silent, refusing = scripted(lambda q: []), scripted(lambda q: q.reply(rcode=REFUSED))
    done = caascan.run("scan", "-r", closed, *silent.options, *refusing.options, *BRIEF, stdin="a.example\n", status=1)
    assert done.stdout == b"" and not silent.asked() and not refusing.asked()
    for piece in (f"{closed} (Connection refused)", f"{silent.address} (no answer", f"{refusing.address} (REFUSED"):
        assert piece in done.stderr


def test_a_lost_root_query_is_sent_again(caascan, scripted):
    server = scripted(lambda query: [] if len(server.seen) <= 2 else None)
    assert caascan.row(*server.options, "a.example")["reason"] == "no_records"


def test_a_truncated_answer_for_the_root_does_not_end_the_job(caascan, scripted):
    server = scripted(lambda query: query.reply(flags=RA | TC) if len(server.seen) == 1 else None, tcp=False)
    assert caascan.row(*server.options, "a.example")["reason"] == "no_records"


def test_source_ports_are_renewed(caascan, scripted):
    server = scripted()
    caascan.rows("scan", *server.options, "--rate", "100", lines=names(400))
    first, last = ({query.port for query in part} for part in (server.asked()[:50], server.asked()[-50:]))
    assert len(first) >= 4 and len(first & last) <= 1  # The kernel may give out a port again.


def test_a_resolver_without_edns_can_be_used(caascan, scripted):
    server = scripted(lambda query: query.reply(rcode=FORMERR) if query.opt else None)
    assert caascan.row(*server.options, "a.example")["reason"] == "no_records"


def test_a_resolver_that_does_not_validate_is_set_aside(caascan, scripted):
    lax = scripted()
    strict = scripted(lambda q: q.reply(rcode=SERVFAIL) if not q.is_probe else None, validates=True,
                      delay=lambda q: 0.2)
    done = caascan.run("scan", *lax.options, *strict.options, "--tries", "2", stdin="a.example\n")
    assert b",error," in done.stdout and not lax.asked()
    assert f"{lax.address} is set aside: does not validate" in done.stderr


def test_a_retry_goes_to_another_resolver(caascan, scripted):
    def fails(parity):
        return lambda q: q.reply(rcode=SERVFAIL) if q.name[:1] == "n" and int(q.name[1]) % 2 == parity else None
    options = [*scripted(fails(0)).options, *scripted(fails(1)).options]
    assert errors_in(caascan.rows("scan", *options, "--tries", "2", lines=names(10))) == []


def finds_bogus(query):
    """As Unbound does by default, without saying why."""
    return query.reply() if query.flags & CD else query.reply(rcode=SERVFAIL)


# What one validating resolver says of a name, what the other does, and the reason with and without a query with CD.
DISPUTES = {
    "said": (lambda q: q.reply(rcode=SERVFAIL, ede=6), lambda q: q.reply(), "dnssec_bogus", "dnssec_bogus"),
    "unsaid": (finds_bogus, lambda q: q.reply(), "dnssec_bogus", "servfail"),
    "said-secure": (lambda q: q.reply(rcode=SERVFAIL, ede=6), lambda q: None, "no_records", "no_records"),
    "unsaid-secure": (finds_bogus, lambda q: None, "no_records", "no_records"),
    "unreached": (lambda q: q.reply(rcode=SERVFAIL, ede=22), lambda q: q.reply(), "no_records", "no_records"),
    "failed": (lambda q: q.reply(rcode=SERVFAIL), lambda q: q.reply(), "no_records", "servfail"),
    "alias": (lambda q: q.reply(rcode=SERVFAIL, ede=6),
              lambda q: q.reply() if q.name.count(".") == 3 else
              q.reply(record(CNAME, wire_name(f"end.{q.name}")), flags=RA | AD), "dnssec_bogus", "dnssec_bogus"),
}


@pytest.mark.parametrize("options", [[], ["--no-cd-query"]], ids=["cd", "no-cd"])
def test_only_a_secure_answer_replaces_a_bogus_one(caascan, scripted, options):
    def side(index):
        return lambda q: DISPUTES[q.name.split(".")[-2]][index](q) if q.name.endswith(".example") and \
            q.name.count(".") > 1 else None
    first, second = scripted(side(0), validates=True), scripted(side(1), validates=True)
    lines = [f"n{n}.{dispute}.example" for n in range(60) for dispute in DISPUTES]
    rows = caascan.rows("scan", *first.options, *second.options, "--rate", 2000, *options, lines=lines)
    disputed = {query.name for query in first.asked()}
    assert {(row["name"].split(".")[1], row["reason"]) for row in rows if row["name"] in disputed} == \
        {(name, dispute[2 + len(options)]) for name, dispute in DISPUTES.items()}
    assert any(query.flags & CD for query in first.seen + second.seen) == (not options)


def test_resolvers_from_a_file_and_over_ipv6(caascan, scripted):
    four = scripted()
    try:
        six = scripted(host="::1")
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    listing = caascan.file("resolvers", f"\ufeff# ours\r\n{four.address}\r\n\r\n [::1]:{six.port} # second\r\n")
    assert errors_in(caascan.rows("scan", "--resolvers-file", listing, lines=names(100))) == []
    assert four.asked() and six.asked()


def test_concurrency_is_a_ceiling(caascan, synthetic):
    server = synthetic(delay_ms=10, slots=21)  # The query for the root may hold one.
    assert errors_in(caascan.rows("scan", *server.options, "--concurrency", "20", lines=names(1000))) == []
    assert server.stop()["dropped"] == 0


def test_rate_is_a_ceiling(caascan, synthetic):
    caascan.rows("scan", *synthetic().options, "--rate", "500", "--summary", "s.json", lines=names(600))
    assert json.loads((caascan.folder / "s.json").read_text())["queries_per_second"] <= 510


@pytest.mark.parametrize("limit", [dict(rate=1000, delay_ms=20), dict(rate=1000), dict(slots=100, delay_ms=100)])
def test_overload_costs_no_row(caascan, synthetic, limit):
    server = synthetic(**limit)
    assert errors_in(caascan.rows("scan", *server.options, *BRIEF, "--tries", "2", lines=names(4000))) == []
    counts = server.stop()
    assert counts["dropped"] > 0 and counts["queries"] < 2 * 4000


def test_only_dead_names_are_errors_under_loss(caascan, synthetic):
    lines = [f"dead{name}" if n % 50 == 0 else name for n, name in enumerate(names(5000))]
    rows = caascan.rows("scan", *synthetic(loss=0.01).options, *BRIEF, "--tries", "6", lines=lines)
    assert errors_in(rows) == lines[::50]


def test_a_default_unbound_with_a_slow_upstream_loses_no_row(caascan, synthetic):
    with Unbound(caascan.folder, synthetic(delay_ms=300)) as unbound:
        assert errors_in(caascan.rows("scan", *unbound.options, lines=names(6000))) == []


def test_the_example_configuration_of_unbound(caascan, tmp_path_factory):
    example = (ROOT / "docs/examples/unbound.conf").read_text().replace("interface:", "# interface:")
    reverse = ["2.0.192.in-addr.arpa", "10.in-addr.arpa", "8.b.d.0.1.0.0.2.ip6.arpa"]
    folder = tmp_path_factory.mktemp("k")
    zone = [caa(name, "ip", ";") for name in reverse]
    with Knot(folder, zone) as knot, Unbound(folder, knot, base=example) as unbound:
        *addresses, bogus = caascan.rows("scan", *unbound.options,
                                         lines=["192.0.2.1", "10.1.2.3", "2001:db8::1", "bogus.example"])
    assert [(row["owner"], row["dnssec"]) for row in addresses] == [(name, "secure") for name in reverse]
    assert bogus["reason"] == "dnssec_bogus" and "Extended DNS Error" in bogus["detail"]


class Breaks:
    """A script that fails in one of the ways of OUTAGES after some queries, until it is mended."""

    def __init__(self, how, after=800):
        self.how, self.left, self.mended = how, after, False

    def __call__(self, query):
        self.left -= 1
        return None if self.left > 0 or self.mended else OUTAGES[self.how](query)


OUTAGES = {
    "silent": lambda query: [],
    "upstream-servfail": lambda query: query.reply(rcode=SERVFAIL) if query.name else None,
    "upstream-silent": lambda query: [] if query.name else None,
    "upstream-with-some-cached": lambda query: query.reply(rcode=SERVFAIL) if query.name[:1] == "c" or
    query.name[:1] == "n" and not query.name.endswith("00.example") else None,
}


@pytest.mark.parametrize("how", OUTAGES)
def test_an_outage_stops_the_job_resumably(caascan, scripted, how):
    outage = Breaks(how)
    source, output = caascan.file("list", "\n".join(names(3000))), caascan.file("out.jsonl", "last night")
    command = ["scan", *scripted(outage).options, *BRIEF, "--outage-wait", "1", "-o", output, "--resume", source]
    assert "--resume" in caascan.run(*command, status=1).stderr
    assert output.read_text() == "last night"
    outage.mended = True
    assert "resuming" in caascan.run(*command).stderr
    rows = [json.loads(line) for line in output.read_text().splitlines()]
    assert [(row["name"], row["reason"]) for row in rows] == [(name, "no_records") for name in names(3000)]


@pytest.mark.parametrize("how", OUTAGES)
def test_a_short_outage_costs_no_row(caascan, scripted, how):
    outage = Breaks(how)
    with open(caascan.folder / "log", "w") as log:
        process = caascan.start("scan", *scripted(outage).options, *BRIEF, "-o", "out.csv",
                                caascan.file("list", "\n".join(names(3000))), stderr=log)
    wait_until(lambda: "set aside" in (caascan.folder / "log").read_text(), "the outage to be noticed")
    outage.mended = True
    assert process.wait() == 0 and "back in use" in (caascan.folder / "log").read_text()
    assert (caascan.folder / "out.csv").read_text().count(",no_records,") == 3000


@pytest.mark.parametrize("how, tries, timeout", [("silent", 2, 0.3), ("upstream-servfail", 1, 10)])
def test_an_outage_that_ends_before_it_is_confirmed_costs_no_row(caascan, scripted, how, tries, timeout):
    outage, canaries = Breaks(how), []

    def script(query):
        if query.name.startswith("caascan-"):
            canaries.append(query)
        outage.mended = len(canaries) > 4
        return outage(query)
    rows = caascan.rows("scan", *scripted(script).options, "--timeout", timeout, "--tries", tries,
                        "--concurrency", "200", lines=names(2000))
    assert [row["detail"] for row in rows if row["policy"] == "error"] == []


@pytest.mark.parametrize("how", OUTAGES)
def test_another_resolver_takes_over(caascan, scripted, how):
    options = [*scripted(Breaks(how)).options, *scripted().options]
    assert errors_in(caascan.rows("scan", *options, *BRIEF, "--tries", "1", lines=names(3000))) == []


@pytest.mark.parametrize("failure", [lambda query: [], lambda query: query.reply(rcode=SERVFAIL)])
@pytest.mark.parametrize("before", [0, 200])
def test_a_run_of_dead_names_is_no_outage(caascan, scripted, failure, before):
    server = scripted(lambda query: failure(query) if query.name.startswith("dead") else None)
    lines = names(before) + names(400, "dead") + names(200, "m")
    rows = caascan.rows("scan", *server.options, *BRIEF, "--tries", "2", "--outage-wait", "1", lines=lines)
    assert errors_in(rows) == names(400, "dead")


def test_a_resolver_that_is_killed_costs_no_row(caascan, synthetic):
    doomed, other = synthetic(delay_ms=20), synthetic(delay_ms=20)
    process = caascan.start("scan", *doomed.options, *other.options, "--rate", "3000", "--tries", "1", "-o", "out.csv",
                            caascan.file("list", "\n".join(names(9000))))
    wait_until((caascan.folder / "out.csv.checkpoint").exists, "a checkpoint")
    assert doomed.stop()["queries"] > 0 and process.wait() == 0
    assert ",error," not in (caascan.folder / "out.csv").read_text()


@pytest.mark.parametrize("rcode", [SERVFAIL, REFUSED])
def test_overload_that_shows_as_an_error_code_costs_no_row(caascan, scripted, rcode):
    allowed_from = time.monotonic()

    def script(query):
        nonlocal allowed_from
        if query.name and time.monotonic() < allowed_from:
            return query.reply(rcode=rcode)
        allowed_from = max(allowed_from, time.monotonic() - 0.05) + 1 / 1000
    server = scripted(script)
    assert errors_in(caascan.rows("scan", *server.options, lines=names(4000))) == []
    assert len(server.asked()) > 4001


@pytest.mark.parametrize("lost", [1, 2])
def test_losing_the_first_queries_of_every_name_is_no_outage(caascan, scripted, lost):
    counts = collections.Counter()

    def script(query):
        counts[query.name] += 1
        return [] if query.name and counts[query.name] <= lost else None
    assert errors_in(caascan.rows("scan", *scripted(script).options, *BRIEF, lines=names(60))) == []


def test_a_dead_name_does_not_hold_up_unordered_rows(caascan, scripted):
    server = scripted(lambda query: [] if query.name == "dead.example" else query.reply(caa_record("ip", ";")))
    process = caascan.start("scan", *server.options, "--unordered", "-f", "jsonl", "--timeout", "600",
                            caascan.file("list", "dead.example\nlive.example\n"), stdout=subprocess.PIPE)
    row = json.loads(process.stdout.readline())
    assert (row["row"], row["name"]) == (2, "live.example")

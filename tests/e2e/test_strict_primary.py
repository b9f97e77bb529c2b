"""What --strict asks of the primary's resolver in the middle of a job."""
import json

import pytest

from scripted import AD, CD, CNAME, RA, SERVFAIL, caa_record, record, soa_record, wire_name
from servers import wait_until
from test_strict import strict, world  # noqa: F401

HOUR = 3600
SECURE = RA | AD
LONG = {
    "records": lambda q, ttl: q.reply(caa_record("issue", "ca.example", ttl=ttl), flags=SECURE),
    "absence": lambda q, ttl: q.reply(flags=SECURE, authority=[soa_record(ttl=ttl, minimum=ttl)]),
    "behind-a-brief-alias": lambda q, ttl: q.reply(record(CNAME, wire_name("yes.com"), ttl=60), caa_record(
        "issue", "ca.example", owner="yes.com", ttl=ttl), flags=SECURE),
}


@pytest.fixture
def primary(scripted, world):  # noqa: F811
    return lambda script: scripted(script, validates=True, port=5400, namespace=world.namespace)


@pytest.mark.parametrize("how", LONG)
def test_a_ttl_over_an_hour_ends_the_job_before_its_row(caascan, strict, primary, how):  # noqa: F811
    ttl = HOUR
    server = primary(lambda query: LONG[how](query, ttl) if query.name == "plain.com" else None)
    done = caascan.run("scan", *strict, *server.options, stdin="plain.com\n")
    assert json.loads(done.stdout)["decision"] == "permit"
    ttl = HOUR + 1
    done = caascan.run("scan", *strict, *server.options, stdin="plain.com\n", status=1)
    assert f"{server.address} gave 3601 seconds; set cache-max-ttl" in done.stderr and not done.stdout


def interruptible(caascan):
    return ["--timeout", 60, "--resume", "-o", "r.jsonl", caascan.file("list", "yes.com\nplain.com\n")]


def interrupt(caascan, *command):
    """After the first row, if the primary is silent about the second."""
    process = caascan.start(*command)
    wait_until((caascan.folder / "r.jsonl.checkpoint").exists, "a checkpoint")
    process.kill()
    process.wait()


def decisions(caascan):
    return [json.loads(line)["decision"] for line in (caascan.folder / "r.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("resumed", [False, True], ids=["in one run", "after a resume"])
def test_a_ttl_over_an_hour_discards_the_rows_before_it(caascan, strict, primary, resumed):  # noqa: F811
    """The grant has half an hour left of a day in the cache, and was withdrawn long ago."""
    grant, ttl, silent, waits = "ca.example", 24 * HOUR, resumed, not resumed

    def script(query):
        nonlocal waits
        if query.name == "yes.com":
            return query.reply(caa_record("issue", grant, ttl=HOUR // 2), flags=SECURE)
        if query.name == "plain.com" and waits:
            waits = False  # The query may be repeated meanwhile, and by then the checkpoint is gone.
            wait_until((caascan.folder / "r.jsonl.checkpoint").exists, "a checkpoint")
        return None if query.name != "plain.com" else [] if silent else LONG["records"](query, ttl)

    command = ["scan", *strict, *primary(script).options, *interruptible(caascan)]
    if resumed:
        interrupt(caascan, *command)
    silent = False
    told = caascan.run(*command, status=1).stderr
    assert "cache-max-ttl" in told and "--resume will start afresh" in told and "to go on" not in told
    grant, ttl = ";", HOUR
    caascan.run(*command)
    assert decisions(caascan) == ["deny", "permit"]


def test_the_rows_of_another_resolver_are_kept(caascan, strict, primary, scripted, world):  # noqa: F811
    command = ["scan", *strict, *interruptible(caascan)]
    interrupt(caascan, *command, *primary(lambda query: [] if query.name == "plain.com" else None).options)
    unfit = scripted(lambda query: LONG["records"](query, 2 * HOUR) if query.name == "plain.com" else None,
                     validates=True, port=5401, namespace=world.namespace)
    assert "to go on" in caascan.run(*command, *unfit.options, status=1).stderr
    assert "after 1 rows" in caascan.run(*command, "-r", "127.0.0.1").stderr
    assert decisions(caascan) == ["permit", "permit"]


def test_the_long_ttls_of_unbounds_own_zones_do_not(caascan, strict):  # noqa: F811
    rows = caascan.rows("scan", *strict, "-r", "127.0.0.1", lines=["a.test", "a.invalid", "yes.com"])
    assert [row["ttl"] > HOUR for row in rows] == [True, True, False]


def test_a_servfail_is_not_asked_again_unchecked(caascan, strict, primary):  # noqa: F811
    server = primary(lambda query: None if query.is_probe else query.reply(rcode=SERVFAIL))
    assert caascan.row(*strict, *server.options, "--tries", 1, "yes.com")["reason"] == "servfail"
    assert not any(query.flags & CD for query in server.seen)

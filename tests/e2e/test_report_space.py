"""Shares of address space in `caascan report` and `caascan trend`."""
import collections
import ipaddress
import random

from test_report import counts, failure, result
from test_report_study import report_with, text_with
from test_trend import day_of

IP = ("ip", "ca.example")


def block(prefix, *records, make=result, **fields):
    network = ipaddress.ip_network(prefix)
    host_labels = (network.max_prefixlen - network.prefixlen) // (8 if network.version == 4 else 4)
    name = network.network_address.reverse_pointer.split(".", host_labels)[-1]
    return make(name, *records, kind="prefix", property="ip", **fields)


def totals(figure):
    return [figure[key] for key in ("denominator", "any_caa", "failed", "excluded")]


def test_each_address_counts_under_its_most_specific_block(caascan):
    rows = [block("10.0.0.0/8", IP), block("10.0.0.0/16"), block("10.0.0.0/24", IP, owner="10.in-addr.arpa"),
            block("10.0.0.0/32", ("iodef", "x")), block("10.1.0.0/16", make=failure), block("10.0.0.0/16"),
            block("10.255.255.0/24", make=failure, reason="excluded"), block("100.0.0.0/24", rcode="NXDOMAIN"),
            result("1.0.0.11.in-addr.arpa", IP, kind="ip", property="ip")]
    space = report_with(caascan, [], rows)["sections"]["prefix"]["space_ipv4"]
    own = 2**24 - 2 * 2**16 - 256
    assert totals(space) == [2**24 - 2**16, own + 256, 2**16, 256]
    assert space["values"]["ip"] \
        == {"count": own + 255, "own": own, "aliased": 0, "inherited": 255, "publishers": 1, "alias_publishers": 0}


def test_ipv6_counts_48s_and_a_longer_prefix_is_a_fraction_of_one(caascan):
    rows = [block("2000::/4"), block("2001:db8::/32", IP), block("2001:db8:1::/48"), block("3fff::/64", IP),
            *(block(f"2001:db8:2:{n:x}000::/52") for n in range(16))]
    section = report_with(caascan, [], rows)["sections"]["prefix"]
    assert (section["space_ipv6"]["denominator"], counts(section["space_ipv6"])) == (2**44, {"ip": 2**16 - 2})
    assert totals(section["space_ipv4"]) == [0, 0, 0, 0]


def test_the_whole_and_each_group_agree_with_a_count_of_single_addresses(caascan):
    choose = random.Random(1).choice
    prefixes = {choose([f"10.{a}.0.0/16", f"10.{a}.{b}.0/24", f"10.{a}.{b}.{choose([0, 9, 255])}/32"])
                for a in (1, 10) for b in (0, 1, 2, 10, 20, 255) for _ in range(4)}
    blocks = [(ipaddress.ip_network(prefix), choose([True, False]), choose("ab")) for prefix in sorted(prefixes)]
    report = report_with(caascan, ["--by", "operator"],
                         [block(str(network), *[IP] * has, operator=group) for network, has, group in blocks])
    for groups, part in [("ab", report), *report["groups"].items()]:
        addresses = {}
        for network, has, group in sorted(blocks, key=lambda each: each[0].prefixlen):
            if group in groups:
                addresses.update(dict.fromkeys(range(int(network[0]), int(network[-1]) + 1), has))
        space = part["sections"]["prefix"]["space_ipv4"]
        assert (space["denominator"], counts(space)["ip"]) \
            == (len(addresses), collections.Counter(addresses.values())[True])


def test_text_page_and_trend_lead_with_address_space(caascan):
    rows = [block("198.18.0.0/16"), block("192.0.2.0/24", IP)]
    assert "= ip covers 256 of the 65,792 IPv4 addresses" in text_with(caascan, [], rows)
    page = text_with(caascan, ["-f", "html"], rows)
    assert page.split("<strong>")[1].startswith("0.39%") and page.split("<figure id='")[1].startswith("prefix-space")
    days = [day_of(caascan, 1, rows), day_of(caascan, 2, rows)]
    row = next(row for row in caascan.rows("trend", *days) if row["tag"] == "ip")
    assert [row[key] for key in ("count", "space_ipv4_count", "space_ipv4_denominator", "space_ipv6_share")] \
        == [1, 256, 65792, None]
    page = caascan.run("trend", "-f", "html", *days).stdout
    assert page.split(b"<figure id='")[1].startswith(b"prefix-space_ipv4-ip")


def test_one_large_block_that_fails_marks_its_day(caascan):
    small = [block(f"10.0.{n}.0/24") for n in range(100)]
    days = [day_of(caascan, day, [*small, block("11.0.0.0/16", make=make)])
            for day, make in ((1, result), (2, failure))]
    assert [row["marks"] for row in caascan.rows("trend", *days) if row["tag"] == "ip"] == [[], ["many_failures"]]

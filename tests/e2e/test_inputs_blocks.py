"""Blocks of addresses in their written forms, with --prefixes and --split and without (docs/input.md)."""
import gzip
import ipaddress
import json
import os
import pty
import re
import signal
import subprocess

import pytest

from servers import wait_until
from test_inputs_doubts import workbook

THREE = ["198.18.0.0/24", "198.18.1.0/24", "198.18.2.0/24"]
SIX = "2001:db8::/32"
REGISTRY = """# Conditions of use
2.3|test|20260101|4|19830705|20251231|+0000
test|*|asn|*|5000|summary
test|*|ipv4|*|1|summary\t
""" + "test|ZA|asn|64500|1|19910301|allocated|A1\n" * 5000 + """test|ZA|ipv4|198.18.0.0|768|20071126|allocated|A1
test||ipv6|2001:db8::|32||available
"""

FORMS = {
    "prefixes": "198.18.0.0/23\n198.18.2.0/24 # spare\n2001:DB8::/32\n",
    "ranges": "198.18.0.0-198.18.2.255\n2001:db8::-2001:db8:ffff:ffff:ffff:ffff:ffff:ffff\n",
    "ranges with spaces": "198.18.0.0 - 198.18.1.255\n198.18.2.0- 198.18.2.255\n2001:db8::/32\n",
    "ranges in a table": "owner,cidr\nJo,198.18.0.0 - 198.18.2.255\nAl,2001:db8::/32\n",
    "reverse names": "0.18.198.in-addr.arpa\n1.18.198.IN-ADDR.ARPA.\n2.18.198.in-addr.arpa\n8.B.D.0.1.0.0.2.ip6.arpa\n",
    "a reverse zone": "$ORIGIN 18.198.in-addr.arpa.\n0 NS a\n1 NS a\n2 NS a\n"
                      "8.b.d.0.1.0.0.2.ip6.arpa. NS a\n",
    "prefix to AS": gzip.compress(b"198.18.0.0\t23\t64500\n198.18.2.0\t24\t64501,64502\n2001:db8::\t32\t64500_64501\n"),
    "lengths after spaces": "198.18.0.0 23\n198.18.2.0 24\n2001:db8:: 32\n",
    "lengths in a workbook": workbook([["net", "bits"], ["198.18.0.0", 23], ["198.18.2.0", "/24"], ["2001:db8::", 32]]),
    "lengths in JSON": json.dumps([{"net": "198.18.0.0", "bits": 23}, {"net": "198.18.2.0", "bits": 24},
                                   {"net": "2001:db8::", "bits": "32"}]),
    "counts": "start,size\n198.18.0.0,512\n198.18.2.0,256.0\n2001:db8::,32\n",
    "last addresses": "198.18.0.0,198.18.1.255,ZA\n198.18.2.0,198.18.2.255,KE\n2001:db8::/32,,KE\n",
    "a registry's statistics": REGISTRY,
    "only its records": "rir|ZA|ipv4|198.18.0.0|768|20071126|allocated\nrir|KE|ipv6|2001:db8::|32|20050101|assigned\n",
}


@pytest.fixture
def blocks(caascan, resolver):
    """Each row's prefix, or else its name or the reason why it is invalid."""
    def run(content, *args):
        rows = caascan.rows("scan", *resolver, *args, caascan.file("list", content))
        return [row["prefix"] or row["name"] or row["reason"] for row in rows]
    return run


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_fewest_reverse_names(caascan, resolver, form):
    done = caascan.run("scan", "-q", "-f", "jsonl", *resolver, "--prefixes", stdin=FORMS[form])
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(row["prefix"], row["kind"], row["property"]) for row in rows] == [
        (prefix, "prefix", "ip") for prefix in [*THREE, SIX]]
    assert [rows[1]["name"], rows[3]["name"]] == ["1.18.198.in-addr.arpa", "8.b.d.0.1.0.0.2.ip6.arpa"]
    assert done.stderr == ""


@pytest.mark.parametrize("form", FORMS)
def test_without_the_option_no_block_passes_for_an_address_or_a_domain(caascan, resolver, form):
    done = caascan.run("scan", "-q", "-f", "jsonl", *resolver, stdin=FORMS[form], status=None)
    kinds = {json.loads(line)["kind"] for line in done.stdout.splitlines()}
    assert "--prefixes" in done.stderr and (done.returncode, kinds) in [(2, set()), (0, {"invalid"})]


@pytest.mark.parametrize("content", [
    "saddr,sport\n192.0.2.0,443\n192.0.2.1,22\n192.0.2.2,25\n",
    "ip|cc|asn|registry|allocated|owner\n192.0.2.1|ZA|64500|afrinic|2007-11-26|Jo\n",
    "192.0.2.1,1\n192.0.2.2,2\n192.0.2.3,3\n192.0.2.4,4\n",
    "".join(f"n{n}.example\n" for n in range(9)) + "10.in-addr.arpa\n",
])
def test_what_only_resembles_blocks_draws_no_warning(caascan, resolver, content):
    assert caascan.run("scan", "-q", *resolver, stdin=content).stderr == ""


def test_lengths_that_are_not_found_are_refused(caascan, resolver):
    done = caascan.run("scan", "-q", *resolver, "--prefixes", stdin="bits,net\n24,192.0.2.0\n", status=2)
    assert "next column" in done.stderr


def test_other_identifiers_stay_what_they_are(blocks):
    assert blocks("saddr,sport\n192.0.2.1,443\n", "--prefixes") == ["1.2.0.192.in-addr.arpa"]
    assert blocks("a.example\n192.0.2.1/32\n", "--split", "24") == ["a.example", "192.0.2.1/32"]


def test_a_split_goes_down_to_its_length_and_no_further(blocks):
    wanted = [str(net) for text, bits in (("198.18.0.0/15", 24), ("2001:db8::/43", 48), ("192.0.2.0/31", 32))
              for net in ipaddress.ip_network(text).subnets(new_prefix=bits)]
    assert blocks("198.18.0.0/15\n2001:db8::/43\n192.0.2.0/31\n", "--split", "24,48") == wanted
    assert blocks("0.0.0.0/0\n", "--prefixes") == [f"{n}.0.0.0/8" for n in range(256)]


def test_a_faulty_or_endless_block_is_one_row(blocks):
    assert blocks("192.0.2.1/24\n192.0.2.9-192.0.2.1\n0-127.2.0.192.in-addr.arpa\n10.0.0.0/7\n::/0\n",
                  "--split", "32,48") == ["bad_ip"] * 3 + ["unsupported"] * 2
    assert blocks("10.0.0.0,8\n11.0.0.0,8\n12.0.0.0,8\n13.0.0.0,\n14.0.0.1,8\n", "--prefixes")[3:] == ["bad_ip"] * 2
    records = "".join(f"test|ZA|ipv4|255.255.255.0|{count}|20071126|allocated\n" for count in ("0", "257", "x", "256"))
    *faulty, sound, stray = blocks(records + "cut|ZA\n", "--prefixes")
    assert (faulty, sound, stray) == (["bad_ip"] * 3, "255.255.255.0/24", "unsupported")


def test_a_registrys_fields_can_be_kept(caascan, resolver):
    rows = caascan.rows("scan", *resolver, "--prefixes", "--keep", "cc,7,opaque-id", stdin=REGISTRY * 2)
    assert [(row["input"], *row["keep"].values()) for row in rows] == 2 * [
        *[("198.18.0.0-198.18.2.255", "ZA", "allocated", "A1")] * 3, (SIX, "", "available", None)]


def test_blocks_and_addresses_cannot_both_be_asked_for(caascan, resolver):
    assert "--expand-cidr" in caascan.run("scan", *resolver, "--split", "24", "--expand-cidr", status=2).stderr


def test_shards_share_out_the_parts_of_one_block(caascan, resolver):
    shards = [caascan.rows("scan", *resolver, "--split", "24", "--shard", f"{n}/3", lines=["198.18.0.0/16"])
              for n in (1, 2, 3)]
    assert all(shards)
    assert sorted((row["row"], row["prefix"]) for rows in shards for row in rows) == [
        (n + 1, f"198.18.{n}.0/24") for n in range(256)]


def test_a_job_resumes_within_a_block(caascan, resolver):
    command = ["scan", *resolver, "--split", "24", "--resume", "-o", "r.jsonl", caascan.file("list", "10.0.0.0/10\n")]
    process = caascan.start(*command, "--rate", "1000", stderr=subprocess.DEVNULL)
    wait_until((caascan.folder / "r.jsonl.checkpoint").exists, "a checkpoint")
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert "afresh" not in caascan.run(*command).stderr
    assert [json.loads(line)["prefix"] for line in (caascan.folder / "r.jsonl").read_text().splitlines()] == [
        str(net) for net in ipaddress.ip_network("10.0.0.0/10").subnets(new_prefix=24)]


@pytest.mark.parametrize("content, options, total", [
    ("10.0.0.0/8\n", ["--split", "24"], 65536),
    ("10.0.0.0/18\n10.1.0.0/16\n", ["--expand-cidr"], 81920),
    (gzip.compress("".join(f"n{n}.example\n" for n in range(40000)).encode()), [], 40000),
], ids=["split", "expanded", "packed"])
def test_progress_counts_the_rows_that_are_still_to_come(caascan, scripted, content, options, total):
    screen, terminal = pty.openpty()
    caascan.start("scan", *scripted().options, *options, "--rate", "2000", "-o", "r.csv", caascan.file("list", content),
                  stderr=terminal)
    os.close(terminal)
    shown = ""
    while not (found := re.search(r"([1-9][\d,]{3,}) rows \((\d+)%\)", shown)):
        shown += os.read(screen, 4096).decode()
    os.close(screen)
    assert abs(int(found[2]) - 100 * int(found[1].replace(",", "")) / total) < 1.5

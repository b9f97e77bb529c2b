"""--strict, with a primary and five remote Unbounds that run on the example configurations and resolve from a root."""
import contextlib
import json
import os
import re
import shlex
import subprocess
from datetime import datetime, timedelta

import jsonschema
import pytest

from clock import Clock
from internet import Internet, Namespace, NoNamespace
from pki import SERVER, Cert, authority
from scripted import AA, caa_record, soa_record
from servers import BUILD, ROOT, Server, program

EXAMPLES = ROOT / "docs/examples"
CA = authority("Resolvers")
REGIONS = dict(a="ARIN", b="ARIN", c="APNIC", d="RIPE", e="RIPE")
HOSTS = {me: f"127.0.1.{n}" for n, me in enumerate(REGIONS, 1)}
LISTING = "".join(f"{me} {REGIONS[me]} tls://{HOSTS[me]}#{me}.ca.example\n" for me in REGIONS)
GRANT = "ca.example; accounturi=u:7; validationmethods=dns-01; tier=gold"
LINES = [f'{name}.com. CAA 0 issue "{value}"' for name, value in {
    "yes": "ca.example", "ban-a": "ca.example", "ban-ab": "ca.example", "bare-a": "ca.example", "no": ";",
    "bound": GRANT}.items()] + [
    "bogus.com. NS ns.firm0.net.", "bogus.com. DS 7 13 2 " + "5a" * 32,
    "moving.com. NS ns.moving.com.", "ns.moving.com. A 127.0.0.9",
    'bank.example. CAA 0 iodef "mailto:caa@bank.example"',
    *(line for line in (EXAMPLES / "example.zone").read_text().splitlines() if re.match(r"\S+\.example\.\s+CAA", line))]
HIJACKS = dict(a=['ban-a.com. CAA 0 issue ";"', 'ban-ab.com. CAA 0 issue ";"',
                  'bare-a.com. CAA 0 iodef "mailto:a@b.example"'], b=['ban-ab.com. CAA 0 issue ";"'])


class Resolver(Server):
    """An Unbound at `host` in the internet's namespace, with TLS on port 853 under the name `me`.ca.example."""

    def __init__(self, folder, internet, me, host, settings=(), validates=True, env=None):
        cert = Cert(f"{me}.ca.example", issuer=CA)
        (folder / f"{me}.pem").write_bytes(cert.pem)
        (folder / f"{me}.key").write_bytes(cert.private_key())
        names = ["unbound.conf", *["unbound-perspective.conf"] * (me in REGIONS)]
        examples = "".join((EXAMPLES / name).read_text() for name in names)
        lines = ['username: ""', 'chroot: ""', 'pidfile: ""', f'directory: "{folder}"', "use-syslog: no", "do-ip6: no",
                 "do-not-query-localhost: no", f'root-hints: "{internet.hints}"', "num-threads: 1", "so-rcvbuf: 0",
                 "so-sndbuf: 0", "outgoing-range: 256", "num-queries-per-thread: 128", f"interface: {host}@853",
                 f'tls-service-pem: "{folder}/{me}.pem"', f'tls-service-key: "{folder}/{me}.key"',
                 *[f'trust-anchor-file: "{internet.anchor}"'] * validates, *settings]
        config = folder / f"{me}.conf"
        config.write_text(examples.replace("127.0.0.1", host).replace("interface: 192.0.2.53@853", "")
                          .replace("/etc/unbound/perspective", f"{folder}/{me}") + "\n".join(lines) + "\n")
        with open(folder / f"{me}.log", "w") as log:
            self.process = subprocess.Popen([*internet.enter, program("unbound"), "-d", "-c", config],
                                            stderr=log, env=env)
        internet.namespace.first_answer(host, "localhost.", "A")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    with contextlib.ExitStack() as stack:
        try:
            namespace = stack.enter_context(Namespace())
        except NoNamespace as problem:
            pytest.skip(str(problem))
        internet = stack.enter_context(Internet(folder, namespace, ["plain.com"], LINES))
        for me, host in {"p": "127.0.0.1", **HOSTS}.items():
            forged = [f"local-data: '{line}'" for line in HIJACKS.get(me, [])]
            stack.enter_context(Resolver(folder, internet, me, host, forged))
        yield internet


@pytest.fixture
def strict(caascan, world):
    """The options of a strict run, but for its primary."""
    caascan.namespace = world.namespace
    return ["--strict", "--issuer", "ca.example", "--cert-type", "tls", "--tries", 2,
            "--tls-ca", caascan.file("ca.pem", CA.pem), "--perspectives", caascan.file("perspectives.txt", LISTING)]


@pytest.fixture(params=["loopback", "tls", "iterative"])
def primary(request, world):
    return dict(loopback=["-r", "127.0.0.1"], tls=["-r", "tls://127.0.0.1#p.ca.example"],
                iterative=world.options)[request.param]


def time_of(row, field):
    return datetime.fromisoformat(row[field])


def test_rows_are_their_own_evidence(caascan, strict, primary):
    expected = {"yes": ("permit", "5/5"), "plain": ("permit", "5/5"), "bound": ("permit", "5/5"),
                "ban-a": ("permit", "4/5"), "bare-a": ("permit", "5/5"), "ban-ab": ("unknown", "3/5"),
                "no": ("deny", None), "bogus": ("unknown", None)}
    done = caascan.run("scan", "-q", *strict, *primary, "--account-uri", "u:7", "--validation-method", "dns-01",
                       "--validation-method", "ca-tbr-7", "--param", "tier=gold",
                       stdin="".join(f"{label}.com\n" for label in expected))
    rows = dict(zip(expected, map(json.loads, done.stdout.splitlines())))
    assert {label: (row["decision"], row["quorum"]) for label, row in rows.items()} == expected and not done.stderr
    assert [rows[label]["dnssec"] for label in ("yes", "plain", "bogus")] == ["secure", "insecure", "bogus"]
    for row in rows.values():
        jsonschema.validate(row, json.loads((ROOT / "docs/row.schema.json").read_text()))
        assert row["request"] == dict(issuers=["ca.example"], accounts=["u:7"], methods=["dns-01", "ca-tbr-7"],
                                      params=dict(tier="gold"))
        if row["decision"] == "permit":
            counted = [each for each in (row, *row["perspectives"]) if each["decision"] == "permit"]
            oldest = min(time_of(each, "checked_at") for each in counted)
            assert time_of(row, "valid_until") - oldest == timedelta(hours=7)
    seen = {label: [each.get("records") for each in rows[label]["perspectives"][:2]] for label in ("ban-a", "bare-a")}
    assert seen == {"ban-a": [[dict(flags=0, tag="issue", value=";")], None],
                    "bare-a": [[dict(flags=0, tag="iodef", value="mailto:a@b.example")], None]}


def test_a_cell_without_a_value_does_not_fall_back_to_the_option(caascan, strict):
    lines = ["name,account", *(f"bound.com,{cell}" for cell in ("u:7", "", "NULL", "\\N", '"u:""8"'))]
    options = ["-r", "127.0.0.1", "--column", "name", "--account-column", "account", "--account-uri", "u:7",
               "--validation-method", "dns-01", "--param", "tier=gold"]
    rows = caascan.rows("scan", *strict, *options, lines=lines)
    assert [(row["decision"], row["request"]["accounts"]) for row in rows] == [
        ("permit", ["u:7"]), *[("conditional", [])] * 3, ("deny", ['u:"8'])]
    rows = caascan.rows("scan", *strict[1:], *options, lines=lines)
    assert [row["decision"] for row in rows] == ["permit", *["conditional"] * 3, "deny"]
    assert "request" not in rows[0] and "checked_at" not in rows[0]["perspectives"][0]


def test_a_certificate_shows_only_the_quorum_behind_its_decision(caascan, strict):
    expected = {"yes ban-a": ("permit", "4/5"), "yes no": ("deny", None), "no ban-ab": ("deny", None),
                "ban-ab no yes": ("deny", None), "yes bogus": ("unknown", None), "yes ban-ab": ("unknown", "3/5"),
                "ban-a bound": ("conditional", "5/5")}
    pems = (Cert(*(f"{label}.com" for label in labels.split()), usages=[SERVER]).pem for labels in expected)
    rows = caascan.rows("certs", *strict, "-r", "127.0.0.1", caascan.file("certs.pem", b"".join(pems)))
    assert [(row["decision"], row["quorum"]) for row in rows] == list(expected.values())
    assert all(bool(row["perspectives"]) == bool(row["quorum"]) and row["request"]["issuers"] for row in rows)
    assert rows[0]["perspectives"] == rows[0]["identifiers"][1]["perspectives"]


def test_check(caascan, strict, primary):
    assert "5 of 5 agree" in caascan.run("check", *strict, *primary, "yes.com").stdout.decode()


def test_check_shows_the_request_that_was_compared(caascan, strict):
    def told(*options):
        return caascan.run("check", *options, "-r", "127.0.0.1", "bound.com", status=3).stdout.decode()

    heading = "\nCompared with this request\n  issuer ca.example\n"
    assert told(*strict).endswith(heading + "  no account, method or other parameter\n")
    assert told(*strict, "--issuer", "old.example", "--account-uri", "u:7", "--validation-method", "dns-01",
                "--param", "tier=\x1bgold").endswith(
        heading + "  issuer old.example\n  accounturi=u:7\n  validationmethods=dns-01\n  tier=\\027gold\n")
    assert "Compared" not in told(*strict[1:])


def without(option):
    return lambda options: options[:options.index(option)] + options[options.index(option) + 2:]


REFUSALS = {
    "no CA": (lambda options: without("--perspectives")(without("--issuer")(options)), LISTING, "--issuer"),
    "no type": (without("--cert-type"), LISTING, "--cert-type tls"),
    "no perspectives": (without("--perspectives"), LISTING, "--perspectives"),
    "csv": (["-f", "csv"], LISTING, "jsonl"),
    "a csv file": (["-o", "rows.csv.gz"], LISTING, "jsonl"),
    "cuts": (["--nxdomain-cut"], LISTING, "leave out --nxdomain-cut"),
    "no SOA": (["--allow-no-soa"], LISTING, "leave out --allow-no-soa"),
    "blocks": (["--split", "24"], LISTING, "without --prefixes"),
    "no anchor": (["--iterative", "--trust-anchor", "none"], LISTING, "leave out --trust-anchor none"),
    "a distant primary": (["-r", "127.0.0.1", "-r", "192.0.2.1"], LISTING, "192.0.2.1:53 can forge"),
    "a line commented out": ([], "#" + LISTING, "there are 4"),
    "plain DNS": ([], LISTING.replace("tls://127.0.1.1#a.ca.example", "127.0.1.1"), "a is asked without TLS"),
    "one host": ([], LISTING.replace("127.0.1.2", "127.0.1.1:854"), "a and b have one host"),
    "one name": ([], LISTING.replace("#e.", "#A."), "a and e have one TLS name"),
    "the primary's host": (["-r", "127.0.1.3"], LISTING, "the primary's host"),
    "the primary's name": (["-r", "tls://192.0.2.1#c.ca.example"], LISTING, "the primary's TLS name"),
    "this machine": (["--iterative"], LISTING.replace("127.0.1.2", "[::1]"), "the primary's host"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_the_rule_and_the_way_to_meet_it(caascan, strict, case):
    change, listing, advice = REFUSALS[case]
    caascan.file("perspectives.txt", listing)
    options = change(strict) if callable(change) else [*strict, *change]
    if not {"-r", "--iterative"} & set(options):
        options += ["-r", "127.0.0.1"]
    done = caascan.run("scan", *options, stdin="yes.com", status=2)
    assert re.search(r"--strict: .+; .+\n$", done.stderr) and advice in done.stderr
    assert not done.stdout


def test_an_address_of_this_machine_is_no_remote_perspective(caascan, namespace):
    namespace.ip("link", "add", "own", "type", "veth", "peer", "name", "other")
    namespace.ip("address", "add", "192.0.2.53/32", "dev", "own")
    done = caascan.run("scan", "--strict", "-r", "127.0.0.1", "--issuer", "ca.example", "--cert-type", "tls",
                       "--perspectives", EXAMPLES / "perspectives.txt", status=2)
    assert "frankfurt" in done.stderr and "the primary's host" in done.stderr


@pytest.mark.parametrize("settings, advice", [(dict(validates=False), "DNSSEC"),
                                              (dict(settings=["cache-max-ttl: 86400"]), "cache-max-ttl")])
def test_an_unfit_primary_is_exit_1(caascan, world, strict, settings, advice):
    with Resolver(caascan.folder, world, "q", "127.0.2.1", **settings):
        done = caascan.run("scan", *strict, "-r", "127.0.2.1", stdin="yes.com", status=1)
    assert advice in done.stderr and not done.stdout


@pytest.mark.release_only  # AddressSanitizer must be the first library to be loaded.
@pytest.mark.parametrize("iterative", [False, True], ids=["unbound", "iterative"])
def test_no_permit_outlives_its_record_by_8_hours(caascan, world, strict, scripted, iterative):
    """A record with a TTL of a day is changed to forbid just after it was fetched."""
    value, clock = "ca.example", Clock(caascan)

    def zone(query):
        if query.name == "moving.com" and query.type == 257:
            return query.reply(caa_record("issue", value, ttl=86400), flags=AA)
        return query.reply(flags=AA, authority=[soa_record("moving.com")])

    def row_after(hours):
        clock.move(hours)
        return caascan.rows("scan", *strict, *primary, lines=["moving.com"], env=clock.env)[0]

    scripted(zone, host="127.0.0.9", port=53, namespace=world.namespace)
    primary = world.options if iterative else ["-r", "127.0.2.1"]
    with Resolver(caascan.folder, world, "q", "127.0.2.1", env=clock.env):
        first = row_after(0)
        assert time_of(first, "valid_until") - time_of(first, "checked_at") == timedelta(hours=7)
        assert first["decision"] == "permit"
        value = ";"
        later = row_after(0.9)
        assert later["decision"] == ("deny" if iterative else "permit")
        assert time_of(later, "valid_until") <= time_of(first, "checked_at") + timedelta(hours=8)
        assert row_after(1.1)["decision"] == "deny"


def test_the_recipe_of_the_manual(caascan, world, strict):
    caascan.file("issued.csv", (EXAMPLES / "issued.csv").read_text() + f"5,,,{CA.base64[:200].decode()}\n")
    blocks = re.findall(r"^ *```(?:ba)?sh\n(.*?)^ *```", (ROOT / "docs/ca-recheck.md").read_text(), re.M | re.S)
    prelude = f'caascan() {{ {shlex.quote(str(BUILD / "caascan"))} "$@" {shlex.join(world.options)}; }}\n'
    clock = Clock(caascan)

    def run(block, env):
        text = subprocess.check_output([*world.enter, "bash", "-ec", prelude + block], cwd=caascan.folder, text=True,
                                       env={**env, "SSL_CERT_FILE": str(caascan.folder / "ca.pem")})
        return [line.split("\t") for line in text.splitlines()]

    _, renewals, blocked = (run(block.replace("within 30", "within 99999"), os.environ) for block in blocks)
    assert [line[0] for line in renewals] == ["1", "3"]
    assert blocked.pop(2)[:3] == ["5", "", "unknown"]
    assert [(line[0], line[-1]) for line in blocked] == [
        ("2", "bob@bank.example no_issuer"), ("4", "dave@club.example parameter_mismatch"),
        ("bob@bank.example", "mailto:caa@bank.example"), ("dave@club.example", "dave@club.example")]
    clock.move(7.1)
    assert run(blocks[1], clock.env) == []

"""Runs every command of the manual, the man page and --help, against the example zone on loopback.

A block is a script if it is fenced as sh or bash, or is indented and has a line that starts with a program.
In a block that is fenced as console, each command follows a $, and must print the lines below it.
"""
import gzip
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
import zipfile
from pathlib import Path

import jsonschema
import pytest

from pki import Cert, authority
from servers import BUILD, ROOT, Unbound, free_port, program
from test_docs import MAN_PAGE, PAGES, commands, help_of

EXAMPLES = ROOT / "docs/examples"
REGIONS = dict(a="ARIN", b="ARIN", c="APNIC", d="RIPE", e="RIPE")

# Lines that need a compiler, a cluster or a service manager, and the file whose tests do what they do.
TESTED_ELSEWHERE = {
    r"cmake -B build && cmake --build build|sudo cmake --install build|\(cd build && cpack -G DEB\)": "test_install.py",
    r"slurm-submit .*": "test_slurm.py",
    r"bench/run\b.*": "test_bench.py",
    r"(useradd|install|systemctl) .*caascan.*": "test_nightly.py",
    r"tests/run( quick)?|cmake --build --preset debug|CAASCAN_BUILD=.* pytest .*": "../run",
}

# Stands for caascan in the PATH. Whatever resolver or root a command names, its queries stay on loopback.
CONFINED = """#!{python} -S
import subprocess, sys
args = sys.argv[1:]
assert not any(arg.startswith(("--resolver", "-r")) for arg in args if arg != "-r"), "name a resolver with -r ADDR"
for at, option in enumerate(args):
    assert option != "--perspectives" or args[at + 1] == "perspectives.txt", "call that file perspectives.txt"
    if option == "-r":
        args[at + 1] = {tls!r} if args[at + 1].startswith("tls://") else {plain!r}
if args[0] in ("scan", "check", "certs", "smimea") and "-r" not in args:
    args += {iterative!r}
status = subprocess.call([{caascan!r}, *args], close_fds=False)
sys.exit(0 if (args[0], status) == ("check", 3) else status)  # An example may explain a denial.
"""


def starts_with_a_program(line):
    word = re.match(r"[\s($]*(?:\w+=\S*\s+)*(\S*)", line)[1]
    return word in ("caascan", "caascan-nightly", "sudo", "systemctl") or word.startswith(("./", "build/")) or any(
        path.is_file() and os.access(path, os.X_OK) for path in (ROOT / word, EXAMPLES / word, Path(program(word))))


def examples_of(text):
    """Each script of a page, with what it must print or else None."""
    for match in re.finditer(r"^ *```(\w*)\n((?s:.*?))^ *```|(?<=\n\n)((?: {4,}.*\n)+)", text, re.M):
        kind, block = match[1], textwrap.dedent(match[2] or match[3] or "").replace("\\\n", "")
        if kind == "console":
            before, *sessions = re.split(r"^\$ ", block, flags=re.M)
            assert not before, f"a console block must start with a $:\n{block}"
            yield from (session.split("\n", 1) for session in sessions)
        elif kind in ("sh", "bash"):
            yield block, None
        elif any(map(starts_with_a_program, block.splitlines())):
            assert kind is None or not re.search(r"^\W*(caascan|jq|sudo|quickstart)[ -]", block, re.M), \
                f"fence this as sh:\n{block}"
            if not kind:
                yield block, None


def without_times(text):
    return re.sub(r"\d{4}-\d\d-\d\dT[\d:]+Z|TTL \d+", "", text).strip()


@pytest.fixture(scope="module")
def prepared(signed_tree):
    """A folder with the files that the examples name, and the environment in which to run them."""
    lines = (EXAMPLES / "example.zone").read_text().splitlines()
    tree = signed_tree([line for line in lines if not line.startswith((". ", "ns."))])
    with tempfile.TemporaryDirectory(prefix="caascan") as top:
        top, port, ca = Path(top), free_port(), authority("Resolvers")
        hosts = {name: f"127.0.1.{n}" for n, name in enumerate([*REGIONS, "primary"], 1)}
        addresses = {name: f"tls://{host}:{port}#{name}.ca.example" for name, host in hosts.items()}
        cert = Cert(*(f"{name}.ca.example" for name in hosts), issuer=ca)
        (top / "server.pem").write_bytes(cert.pem + cert.private_key())
        settings = [*(f"interface: {host}@{port}" for host in hosts.values()), f"tls-port: {port}",
                    f"tls-service-pem: {top}/server.pem", f"tls-service-key: {top}/server.pem", "incoming-num-tcp: 128"]

        folder = shutil.copytree(EXAMPLES, top / "docs/examples")
        write_inputs(folder, ca)
        (folder / "perspectives.txt").write_text("".join(f"{me} {REGIONS[me]} {addresses[me]}\n" for me in REGIONS))
        write_programs(top, CONFINED.format(python=sys.executable, caascan=str(BUILD / "caascan"), plain=tree.address,
                                            tls=addresses["primary"], iterative=tree.iterative))
        (folder / "quickstart").write_text(f'#!/bin/sh\nexec {shlex.quote(str(top))}/quickstart "$@"\n')
        (folder / "quickstart").chmod(0o755)
        (folder / "build").symlink_to(top / "build")
        environment = {**os.environ, "HOME": str(top), "SSL_CERT_FILE": str(folder / "resolvers-ca.pem"),
                       "PATH": f"{top}/build:{ROOT}/scanner:{os.environ['PATH']}"}
        subprocess.run(["bash", "-ec", STORED_RESULTS], cwd=folder, env=environment, check=True)
        with Unbound(top, tree.knot, settings):
            yield folder, environment


def write_inputs(folder, resolvers_ca):
    root = authority("Root")
    issuer = authority("Issuer", issuer=root)
    issued = Cert("alice@shop.example", issuer=issuer, days=9).pem
    for name, content in {"root.pem": root.pem, "roots.pem": root.pem, "issuers.pem": issuer.pem,
                          "issuer.crl": issuer.crl(), "issued.pem": issued, "alice.pem": issued,
                          "issued.pem.gz": gzip.compress(issued), "resolvers-ca.pem": resolvers_ca.pem,
                          "export.csv": (folder / "issued.csv").read_bytes(), "mailboxes.txt": b"alice@shop.example\n",
                          "domains.txt.gz": gzip.compress(b"shop.example\nbank.example\n")}.items():
        (folder / name).write_bytes(content)
    with zipfile.ZipFile(folder / "top-1m.csv.zip", "w") as archive:
        archive.writestr("top-1m.csv", "1,shop.example\n2,bank.example\n")


def write_programs(top, confined):
    """The real ./quickstart, in a tree where it has nothing to install or to build."""
    shutil.copy(ROOT / "quickstart", top)
    for name, text in {"build/caascan": confined, "build/cmake": "#!/bin/sh\n",
                       "tests/install-packages": "#!/bin/sh\n"}.items():
        (top / name).parent.mkdir(exist_ok=True)
        (top / name).write_text(text)
        (top / name).chmod(0o755)
    (top / "build/example_server").symlink_to(BUILD / "example_server")


STORED_RESULTS = r"""
    caascan scan -q --mx --keep rank -o results.csv.gz ranked.csv
    for name in {monday,tuesday}.csv.gz tuesday.jsonl.gz shard-1.jsonl.gz; do caascan scan -q -o $name list.txt.gz; done
    for n in 1 2; do caascan scan -q --shard $n/2 -o shard-$n.csv.gz list.txt.gz; done
    caascan scan -q --retry monday.csv.gz -o retry.csv.gz list.txt.gz
    mkdir reports
    for day in 05-monday 06-tuesday; do
        caascan report -f json results.csv.gz | sed -E "s/[0-9-]{10}T/2026-01-${day%-*}T/" >${day#*-}.json
        cp ${day#*-}.json reports
    done
"""


@pytest.fixture
def shell(prepared, tmp_path):
    folder, environment = prepared
    shutil.copytree(folder, tmp_path, symlinks=True, dirs_exist_ok=True)

    def run(script):
        lines = [line for line in script.splitlines()
                 if not any(re.fullmatch(rf"(?:{pattern})\s*(#.*)?", line) for pattern in TESTED_ELSEWHERE)]
        assert not any(re.match(r"[^#]*\b(sudo|cmake|dig|curl|wget|unbound)\s", line) for line in lines), \
            f"this could change the machine, or reach beyond it:\n{script}"
        done = subprocess.run(["bash", "-eo", "pipefail", "-c", "\n".join(lines)], cwd=tmp_path, env=environment,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, f"{script}\n{done.stderr}"
        return done.stdout
    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_run_and_print_what_it_shows(shell, page):
    for script, shown in examples_of(page.read_text()):
        printed = shell(script)
        assert shown is None or without_times(printed) == without_times(shown)


def test_the_commands_of_the_man_page(shell, tmp_path):
    for block in re.findall(r"^\.EX\n(.*?)^\.EE", MAN_PAGE, re.M | re.S):
        shell(block)
    assert "<svg" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("command", ["", *commands()], ids=lambda command: command or "caascan")
def test_the_examples_of_help(shell, command):
    shell(textwrap.dedent(re.search(r"^Examples:\n((?:  .*\n)+)", help_of(command), re.M)[1]))


STRICT = "--strict --perspectives perspectives.txt --issuer ca.example --cert-type smime"
EVERY_FIELD = {
    "scan": [f"{STRICT} --mx --servers --keep rank ranked.csv", "--split 24 delegated.txt",
             "-r 127.0.0.1 list.txt.gz"],
    "certs": [f"{STRICT} --smimea --skip ca --keep id issued.csv"],
    "smimea": ["mailboxes.txt"],
}


def undescribed(value, schema, root, path=""):
    """The paths of the members in `value` that its schema does not list."""
    if "$ref" in schema:
        schema = {**jsonschema.RefResolver("", root).resolve(schema["$ref"])[1], **schema}
    if isinstance(value, list):
        return {each for item in value for each in undescribed(item, schema.get("items", {}), root, path)}
    if not isinstance(value, dict):
        return set()
    listed, other = schema.get("properties", {}), schema.get("additionalProperties", {})
    missing = {f"{path}.{key}" for key in value if listed and not other and key not in listed}
    return missing.union(*(undescribed(item, listed.get(key, other) or {}, root, f"{path}.{key}")
                           for key, item in value.items()))


@pytest.mark.parametrize("kind", ["row", "summary"])
def test_a_schema_has_every_field_and_no_other(shell, tmp_path, kind):
    schema, values = json.loads((ROOT / f"docs/{kind}.schema.json").read_text()), []
    for command in ["scan"] if kind == "row" else EVERY_FIELD:
        for options in EVERY_FIELD[command]:
            rows = shell(f"caascan {command} -f jsonl --summary summary.json -o rows {options}; cat rows").splitlines()
            values += map(json.loads, rows if kind == "row" else [(tmp_path / "summary.json").read_text()])
    assert set().union(*values) == set(schema["properties"])
    for value in values:
        jsonschema.validate(value, schema)
        assert not undescribed(value, schema, schema)


@pytest.mark.parametrize("command, page", [("certs", "ca-recheck.md"), ("smimea", "smimea.md")])
def test_the_manual_names_every_field_that_has_no_schema(shell, command, page):
    fields = json.loads(shell(f"caascan {command} -f jsonl {EVERY_FIELD[command][0]}").splitlines()[0])
    text = (ROOT / "docs" / page).read_text()
    assert [field for field in fields if f"`{field}`" not in text] == []

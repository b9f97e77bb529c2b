"""The documentation against the program: options, examples, links and vocabularies."""
import gzip
import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

from pki import Cert, authority
from servers import BUILD, ROOT

COMMANDS = ["scan", "check", "certs", "smimea", "merge", "evaluate", "report", "diff", "trend"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MAN_PAGE = (ROOT / "docs/caascan.1").read_text().replace("\\-", "-")
EXAMPLES = ROOT / "docs/examples"


def output_of(*command, **more):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **more).stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_help_man_page_and_completions_have_the_same_options(caascan, command):
    text = caascan.run(command, "--help").stdout.decode()
    helped = set(re.findall(r"^  (?:-\w,|   ) (--[a-z-]+)", text, re.M))
    assert "--help" in helped and f"  {command} " in caascan.run("--help").stdout.decode()
    headings = re.findall(r"^\w.*:$", text, re.M)
    assert len(headings) == len(set(headings))

    items = re.findall(r"^\.TP\n(?:\\fB-\w\\fR, )?\\fB(--[a-z-]+).*?^\[(.*?)\]$", MAN_PAGE, re.M | re.S)
    assert {option for option, commands in items if command in commands.split(", ")} == helped

    bash = f"""source {ROOT}/docs/completion/caascan; COMP_WORDS=(caascan {command} --) COMP_CWORD=2
               _caascan caascan -- {command}; echo "${{COMPREPLY[@]}}" """
    assert set(output_of("bash", "-c", bash).split()) == helped

    zsh = f"""_arguments() {{ print -l -- "$@" }}; words=(caascan {command} --) CURRENT=3
              () {{ source {ROOT}/docs/completion/_caascan }}"""
    assert set(re.findall(r"^\*?(--[a-z-]+)", output_of("zsh", "-fc", zsh), re.M)) == helped


def test_the_man_page_formats_without_warnings():
    done = subprocess.run(["man", "--warnings", "-l", ROOT / "docs/caascan.1"], capture_output=True, text=True)
    assert "EXIT STATUS" in done.stdout and "warning" not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for path in re.findall(r"`((?:parsers|scanner|output|tests|bench)/[\w/.-]*)", text):
        assert (ROOT / path).exists(), path


def test_the_manual_names_every_field_and_word_of_the_schema():
    text = (ROOT / "docs/output.md").read_text()
    for field, rule in json.loads((ROOT / "docs/row.schema.json").read_text())["properties"].items():
        assert all(f"`{word}`" in text for word in [field, *filter(None, rule.get("enum", []))]), field


def without_times(text):
    return re.sub(r"\d{4}-\d\d-\d\dT[\d:]+Z|TTL \d+", "", text).strip()


@pytest.fixture(scope="module")
def example_tree(signed_tree):
    lines = (EXAMPLES / "example.zone").read_text().splitlines()
    return signed_tree([line for line in lines if not line.startswith((". ", "ns."))])


def confined_program(folder, iterative):
    """A folder for the PATH, with a caascan whose built-in resolver stays on loopback: the last option counts."""
    program = folder / "bin/caascan"
    program.parent.mkdir()
    program.write_text(f"""#!/bin/sh
        case " $* " in
        *" -r 127.0.0.1:"*) ;;
        *" -r "* | *" --resolver"*) echo "this would ask a resolver that is not the test's" >&2; exit 99 ;;
        " scan "* | " check "* | " certs "* | " smimea "*) set -- "$@" {shlex.join(iterative)} ;;
        esac
        exec {shlex.quote(str(BUILD / "caascan"))} "$@"
    """)
    program.chmod(0o755)
    return program.parent


@pytest.fixture
def shell(caascan, example_tree):
    """Runs a documented command beside the files that examples name, against a resolver of the example zone."""
    shutil.copytree(EXAMPLES, caascan.folder, dirs_exist_ok=True)
    root = authority("Root")
    issuer = authority("Issuer", issuer=root)
    issued = Cert("alice@shop.example", issuer=issuer, days=9).pem
    for name, content in {"roots.pem": root.pem, "issuers.pem": issuer.pem, "issuer.crl": issuer.crl(),
                          "issued.pem": issued, "issued.pem.gz": gzip.compress(issued),
                          "mailboxes.txt": "alice@shop.example\n"}.items():
        caascan.file(name, content)
    for name in ("results.csv.gz", "shard-1.jsonl.gz", "monday.csv.gz", "tuesday.csv.gz"):
        caascan.run("scan", *example_tree.options, "-o", name, "list.txt.gz")
    for days, name in enumerate(("monday.json", "tuesday.json")):
        report = caascan.run("report", "-f", "json", "results.csv.gz").stdout.decode()
        caascan.file(name, re.sub(r"\d{4}-\d\d-\d\dT", f"2026-01-{5 + days:02}T", report))
    programs = confined_program(caascan.folder, example_tree.iterative)
    environment = {**os.environ, "HOME": str(caascan.folder),
                   "PATH": f"{programs}:{ROOT}/scanner:{os.environ['PATH']}"}

    def run(script):
        script = script.replace("\\\n", "")
        assert not re.search(r"/caascan |quickstart", script), "an example must call caascan from the PATH"
        return output_of("bash", "-eo", "pipefail", "-c", script.replace("127.0.0.1 ", f"{example_tree.address} "),
                         cwd=caascan.folder, env=environment)
    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_and_print_what_it_shows(shell, page):
    """Blocks marked sh must succeed. Blocks marked console must also print the lines after the $."""
    blocks = re.findall(r"^ *```(sh|console)\n(.*?)^ *```", page.read_text(), re.M | re.S)
    for kind, block in blocks:
        if kind == "sh":
            shell(block)
        elif block.startswith("$ caascan"):
            command, _, shown = block[2:].partition("\n")
            assert without_times(shell(f"{command} || [ $? = 3 ]")) == without_times(shown)


def test_the_examples_of_the_man_page(caascan, shell):
    for block in re.findall(r"^\.EX\n(.*?)^\.EE", MAN_PAGE, re.M | re.S):
        shell(block)
    assert "<svg" in (caascan.folder / "report.html").read_text()

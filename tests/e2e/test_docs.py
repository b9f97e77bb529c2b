"""The documentation against the program: commands, options, fields and links."""
import functools
import json
import re
import subprocess

import pytest

from servers import BUILD, ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
MAN_PAGE = (ROOT / "docs/caascan.1").read_text().replace("\\-", "-")


def output_of(*command, **more):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **more).stdout


@functools.cache
def help_of(command=""):
    return output_of(BUILD / "caascan", *command.split(), "--help")


def commands():
    return re.findall(r"^  (\w+) ", re.search(r"^Commands:\n((?:  .*\n)+)", help_of(), re.M)[1], re.M)


def test_help_man_page_and_completions_have_the_same_commands():
    helped = set(commands())
    assert helped == set(re.findall(r"^\\fBcaascan (\w+)", MAN_PAGE, re.M))
    section = re.search(r"^\.SH COMMANDS$(.*?)^\.SH", MAN_PAGE, re.M | re.S)[1]
    assert helped == set(re.findall(r"^\.TP\n\.B (\w+)$", section, re.M))

    bash = f"""source {ROOT}/docs/completion/caascan; COMP_WORDS=(caascan "") COMP_CWORD=1
               _caascan caascan "" caascan; echo "${{COMPREPLY[@]}}" """
    assert set(output_of("bash", "-c", bash).split()) - {"--help", "--version"} == helped
    zsh = f"""_describe() {{ print -l -- "${{(@P)2}}" }}; compadd() {{ }}; words=(caascan "") CURRENT=2
              () {{ source {ROOT}/docs/completion/_caascan }}"""
    assert set(re.findall(r"^(\w+):", output_of("zsh", "-fc", zsh), re.M)) == helped


@pytest.mark.parametrize("command", commands())
def test_help_man_page_and_completions_have_the_same_options(command):
    text = help_of(command)
    helped = set(re.findall(r"^  (?:-\w,|   ) (--[a-z-]+)", text, re.M))
    assert "--help" in helped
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

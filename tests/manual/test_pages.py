"""What can be checked without a stack: links, formats, and the commands that are not run."""

import json
import re
import shlex
import subprocess
import tomllib
from itertools import takewhile

import botocore.session
import click
import pytest
from botocore import xform_name
from samtranslator.yaml_helper import yaml_parse

from tests.manual.pages import PAGES, README, ROOT, Block, all_blocks, blocks, prose
from tollgate_cli.main import main

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# The SAM CLI is not among the test tools. These are its options that the manual may use.
SAM_OPTIONS = {"--region", "--event", "--parameter-overrides"}
PASTED = "BASE_URL ADMIN_KEY PLATFORM_ID PLATFORM_KEY END_USER_ID END_USER_KEY P"
# A reader brings these, or the shell has them.
GIVEN = "OPENAI_API_KEY HOME PATH PWD"


def commands(text):
    """The words of each simple command, without the variables that are set for it."""
    text = re.sub(r"<<'(\w+)'\n.*?^\1$", "", text, flags=re.MULTILINE | re.DOTALL)
    text = re.sub(r"(^| )# .*", "", text.replace("\\\n", ""), flags=re.MULTILINE)
    lexer = shlex.shlex(text, posix=True, punctuation_chars="\n();|&")
    lexer.whitespace, lexer.whitespace_split, lexer.commenters = " ", True, ""
    found = [[]]
    for word in lexer:
        if word and not word.strip("\n();|&"):
            found.append([])
        elif found[-1] or not re.match(r"\w+=", word):
            found[-1].append(word)
    return [words for words in found if words]


def tollgate_options(words):
    command = main
    for word in words:
        if not isinstance(command, click.Group):
            break
        command = command.get_command(click.Context(command), word)
        assert command, f"tollgate has no command {word}"
    return {name for each in command.params for name in (*each.opts, *each.secondary_opts)}


def aws_options(service, action, *rest):
    session = botocore.session.get_session()
    model = session.get_service_model(service)
    names = {xform_name(name, "-"): name for name in model.operation_names}
    if action == "wait":
        waiters = session.get_waiter_model(service)
        (name,) = (name for name in waiters.waiter_names if xform_name(name, "-") == rest[0])
        operation = waiters.get_waiter(name).operation
    else:
        operation = names[action]
    members = model.operation_model(operation).input_shape.members
    return {"--query", "--output", *(f"--{xform_name(name, '-')}" for name in members)}


def unknown_options(words):
    match words:
        case ["scripts/dev", *rest]:
            known = tollgate_options(["dev"])
        case ["tollgate" | ".venv/bin/tollgate", *rest]:
            known = tollgate_options(rest)
        case ["aws", *rest]:
            known = aws_options(*rest)
        case ["sam", *rest]:
            known = SAM_OPTIONS
        case _:
            return set()
    return {word for word in rest if re.match(r"--?[a-z]", word)} - known


@pytest.fixture(scope="module")
def parameters():
    head, _, _ = (ROOT / "template.yaml").read_text().partition("\nResources:")
    return set(yaml_parse(head)["Parameters"])


@each_page
def test_commands_name_real_options_parameters_and_files(page, parameters):
    shell = "".join(blocks(page, "sh"))
    subprocess.run(["bash", "-n"], input=shell, text=True, check=True)
    inline = re.findall(r"`((?:tollgate [a-z]|scripts/dev)[^`]*)`", prose(page))
    for words in commands("\n".join([shell, *inline])):
        assert not unknown_options(words), words
        for word in takewhile(lambda word: word != ">", words):
            if re.match(r"(scripts|tests|events|examples)/[\w./-]+$", word):
                assert (ROOT / word).exists(), word
    assert set(re.findall(r"(?:-p|--parameter-overrides) (\w+)=", shell)) <= parameters


def test_a_wrong_option_is_noticed():
    text = """X=1 tollgate import end-users a.csv --dry-run --nope  # it's --fine
    Y=$(aws dynamodb wait table-exists --table-name t \\\n --table t)"""
    assert [unknown_options(words) for words in commands(text)] == [{"--nope"}, {"--table"}]


def test_a_wrong_output_is_noticed():
    block = Block("sh", "", "a ... c\n")
    assert block.printed("a b c\n") and not block.printed("a b\nb c") and not block.printed("a b")


@each_page
def test_each_variable_is_pasted_or_set_on_the_page(page):
    shell = "".join(blocks(page, "sh"))
    used = set(re.findall(r"\$\{?([A-Z][A-Z_]*)", shell))
    assert used <= {*PASTED.split(), *GIVEN.split(), *re.findall(r"\b([A-Z_]+)=", shell)}


@each_page
def test_json_and_toml_parse(page):
    for language, parse in (("json", json.loads), ("toml", tomllib.loads)):
        for text in blocks(page, language):
            parse(text)


def links(page):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page_and_once_to_what_has_not_run():
    linked = [ROOT / path for path, _ in links(README)]
    assert set(PAGES) - set(linked) == {README}
    assert linked.count(ROOT / "docs/not-run-on-aws.md") == 1


def test_the_deploy_page_lists_every_parameter(parameters):
    assert parameters <= set(re.findall(r"`(\w+)`", prose(ROOT / "docs/deploy.md")))


def test_each_example_has_commands_on_a_page():
    shell = "".join(block.text for page in PAGES for block in all_blocks(page))
    for example in (ROOT / "examples").glob("[a-z]*"):
        assert f"examples/{example.name}" in shell

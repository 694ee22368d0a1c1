"""Every command explains itself: whole sentences for its parameters, and examples that parse."""

import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from ptmdb.cli.main import app

ROOT = typer.main.get_command(app)
# Such a start leans on the option's name, as in "Of a peptide." or "At most."
FRAGMENT = re.compile(r"(Of|On|In|At|As|For|From|Between|Only|Such|Its?|Their|Repeatable)\b")


def walk(command, path=()):
    yield " ".join(path), command
    for name, child in getattr(command, "commands", {}).items():
        yield from walk(child, (*path, name))


COMMANDS = dict(walk(ROOT))


def printed_help(name):
    result = CliRunner().invoke(app, [*name.split(), "--help"], terminal_width=78)
    assert result.exit_code == 0
    return result.output


def is_sentence(text):
    text = re.sub(r"\s*\[default: .*\]$", "", text or "")
    first = text.partition(". ")[0]
    is_whole = text[:1].isupper() and text.endswith(".") and len(first.split()) >= 4
    return is_whole and not FRAGMENT.match(text)


@pytest.mark.parametrize("text", [None, "Proteins. Repeatable.", "Of the peaks of a run."])
def test_fragments_are_not_sentences(text):
    assert not is_sentence(text)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_parameter_has_a_sentence(name):
    assert [p.name for p in COMMANDS[name].params if not is_sentence(p.help)] == []


@pytest.mark.parametrize("name", [name for name in COMMANDS if name])
def test_every_command_shows_examples_that_parse(name):
    text = printed_help(name).replace("\\\n", "")
    examples = re.findall(rf"^    ptmdb ({name} .*)", text, re.MULTILINE)
    assert examples
    for example in examples:
        command, words = ROOT, shlex.split(example)
        while hasattr(command, "commands"):
            is_named = words[0] in command.commands
            command = command.commands[words.pop(0) if is_named else "find"]
        command.make_context(name, words)  # raises for an unknown or a missing parameter


@pytest.mark.parametrize("name", ["", "mods"])
def test_the_list_of_commands_cuts_no_summary_short(name):
    listed = printed_help(name).partition("Commands:")[2].strip().splitlines()
    assert len(listed) == len(COMMANDS[name].commands)
    assert [line for line in listed if line.endswith("...")] == []

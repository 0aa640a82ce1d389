"""The manual's examples run, and print what it says."""

import doctest
import re
import shlex

import pytest

from gravibox import api
from tests.support.micropython import REPO


def page(name):
    return (REPO / "docs" / name).read_text(encoding="utf-8")


def test_the_python_examples():
    text = page("using/api.md").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "api.md", "api.md", 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
    assert all(f"`{name}" in text for name in api.__all__)


@pytest.mark.parametrize("name", ["using/files.md", "auditing/verdicts.md"])
def test_the_commands(gravibox, name):
    blocks = "".join(re.findall(r"(?s)```sh\n(.*?)```", page(name)))
    lines = blocks.replace("\\\n", "").splitlines()
    assert lines
    for line in lines:
        outcome = gravibox(*shlex.split(line, comments=True)[1:])
        assert outcome.status == 0 and outcome.out, (line, outcome.err)

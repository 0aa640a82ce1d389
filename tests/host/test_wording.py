import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravibox.common import wording
from gravibox.common.wording import shell_words, words_of


def test_advice_on_windows_is_quoted_for_cmd(monkeypatch):
    monkeypatch.setattr(wording, "_ON_WINDOWS", True)
    words = ["--data", "C:\\Lab", "C:\\My lab\\", "R&D", 'size=3/4"', ""]
    assert shell_words(words) == r'--data C:\Lab "C:\My lab\\" "R&D" "size=3/4""" ""'


@pytest.mark.parametrize("on_windows", [False, True])
@given(st.lists(st.text("a é\"'\\&=")))
def test_the_page_reads_advice_back_as_it_was_meant(on_windows, words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wording, "_ON_WINDOWS", on_windows)
        assert words_of(shell_words(words)) == words

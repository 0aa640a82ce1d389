"""The questions before a run, in which BACK goes back one question and keeps the answers.

The code that asks them runs again from its start after each BACK. A question that is still settled
then gives its answer at once, and any other offers the answer that it had before.
"""

from gravifw.ui import dialogs
from gravifw.ui.layout import trimmed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Sequence

    from gravifw.ui.panel import Panel


class Back(Exception):
    """The operator pressed BACK."""


class Interview:
    def __init__(self, panel: "Panel") -> None:
        self.answers: dict[str, str] = {}  # by the question's name, which is its text or title
        self._panel = panel
        self._settled: list[str] = []

    def go_back(self) -> bool:
        """Reopen the last settled question. Return False if there is none."""
        return bool(self._settled and self._settled.pop())

    async def ask(self, name: str, question: "Callable[[str], Awaitable[str | None]]") -> str:
        """Return the answer, or raise Back. `question` is given the earlier answer, or ""."""
        if name not in self._settled:
            answer = await question(self.answers.get(name, ""))
            if answer is None:
                raise Back
            self.answers[name] = answer
            self._settled.append(name)
        return self.answers[name]

    async def choose(
        self, title: str, labels: "Sequence[str]", text: str = "", usual: str = ""
    ) -> int:
        """Return the index of the chosen label. `usual` is marked the first time."""
        name = text or title
        if name not in self._settled:
            before = self.answers.get(name)
            marked = [labels.index(each) for each in (before, usual) if each in labels] + [0]
            chosen = await dialogs.choose(self._panel, title, list(labels), text, marked[0])
            if chosen is None:
                raise Back
            self.answers[name] = labels[chosen]
            self._settled.append(name)
        return labels.index(self.answers[name])

    async def number(self, title: str, prompt: str, digits: str) -> str:
        from gravifw.ui.editor import enter_digits

        return trimmed(
            await self.ask(
                prompt, lambda was: enter_digits(self._panel, title, prompt, was or digits)
            )
        )

    async def tell(self, title: str, text: str) -> None:
        if text not in self._settled:
            if not await dialogs.tell(self._panel, title, text):
                raise Back
            self._settled.append(text)

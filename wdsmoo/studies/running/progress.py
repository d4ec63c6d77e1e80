"""Progress on the terminal, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wdsmoo.common.lazy import undisturbed
from wdsmoo.common.text import visible

_REDRAW_SECONDS = 0.1
_LOGGED_STEPS = 10

Report = Callable[[float, Callable[[], str]], None]
"""Takes the share that is done, and a function that words the state if it is to be shown."""


@contextmanager
def progress_bar(title: str, show: bool) -> Iterator[Report]:
    """A bar on a terminal; in a log, a line at each tenth of the way."""
    if not show:
        yield lambda share, describe: None
        return
    with undisturbed():
        from rich import progress
        from rich.console import Console

    title = visible(title)
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[state]}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task(title, total=1.0, state="")
    drawn, logged = 0.0, -1

    def report(share: float, describe: Callable[[], str]) -> None:
        nonlocal drawn, logged
        if console.is_terminal and (share >= 1 or time.monotonic() > drawn + _REDRAW_SECONDS):
            drawn = time.monotonic()
            bar.update(task, completed=min(share, 1.0), state=describe())
        elif not console.is_terminal and int(share * _LOGGED_STEPS) > logged:
            logged = int(share * _LOGGED_STEPS)
            console.out(f"{title}: {min(share, 1):4.0%}  {describe()}", highlight=False)

    with bar:
        yield report

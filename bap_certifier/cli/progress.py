"""The progress of a solve of tours, on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0  # a solve that ends sooner shows no progress
_LABELS = {"lengths": "measuring lengths", "search": "searching for tours", "bound": "closing the gap"}


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """Provide a `progress` for `solve_tours` that draws a bar, or None if standard error is no terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1.0, bar_format=layout, delay=_QUIET_SECONDS, miniters=0, leave=False) as bar:

        def show(step: str, done: float) -> None:
            bar.set_description_str(_LABELS[step], refresh=False)
            bar.n = done
            bar.update(0)

        yield show

"""The progress of a solve of tours or a simulated shift, on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0  # a solve that ends sooner shows no progress
_LABELS = {
    "shift": "driving the shift",
    "lengths": "measuring lengths",
    "search": "searching for tours",
    "bound": "closing the gap",
}


@contextmanager
def progress_bar(prefix: str = "") -> Iterator[Callable[[str, float], None] | None]:
    """Provide a `progress` that draws a bar, labelled after `prefix`; None if stderr is no terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1.0, bar_format=layout, delay=_QUIET_SECONDS, miniters=0, leave=False) as bar:

        def show(step: str, done: float) -> None:
            bar.set_description_str(prefix + _LABELS[step], refresh=False)
            bar.n = done
            bar.update(0)

        yield show

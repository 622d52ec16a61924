"""The figure that a command draws beside its table."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from chemrx.errors import ChemrxError, log

_FORMATS = (".png", ".pdf", ".svg")


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    """Add --plot."""
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"also draw {what}, as PNG, PDF or SVG"
    )


@contextmanager
def plot_output(options: argparse.Namespace) -> Iterator[Path | None]:
    """Yield where to draw the figure, if one is asked for. It then moves to --plot."""
    from chemrx.support.outputs import output_folder

    plot: Path | None = options.plot
    if plot is None:
        yield None
        return
    if plot.suffix.lower() not in _FORMATS:
        raise ChemrxError(f"--plot {plot}: end its name in one of {', '.join(_FORMATS)}.")
    if plot.resolve() == options.out.resolve():
        raise ChemrxError(f"--plot and --out are both {plot}. Give the table a name of its own.")
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(output_folder(plot.parent, [plot.name], options.force))
        except ChemrxError as error:
            raise ChemrxError(str(error).replace("another --out", "another --plot")) from None
        yield folder / plot.name
    log.info("Wrote %s", plot)

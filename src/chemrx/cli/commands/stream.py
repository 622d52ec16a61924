"""Send symbols back to back, and write the error rates and what arrives."""

import argparse
import sys

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.experiments import stream_rates
    from chemrx.link.stream.message import printable
    from chemrx.link.stream.rates import FILES
    from chemrx.plots.error_rates import receptor_title
    from chemrx.plots.stream import plot_stream

    figures = ("stream.png", "stream.pdf")
    with output_folder(options.out, (*FILES, *figures), options.force) as folder:
        result = stream_rates(config, options.threads, progress=True)
        result.save(folder)
        plot_stream([folder / name for name in figures], result.table)
    sent = printable(config.stream.text or config.stream.bits or "")
    for (receptors, period), rows in result.table.groupby(["receptors", "period"], sort=False):
        lines = [f"{receptor_title(receptors)}, one symbol every {period:g} s (simulated)"]
        lines += [f"  {'sent':<12} {sent}"] if sent else []
        for index, row in rows.iterrows():
            received = f"{printable(result.messages.at[index, 'received'])}  " if sent else ""
            notes = f", after a delay of {row.delay:g} s" * bool(row.delay)
            notes += ", told the gain" * bool(row.told_gain)
            wrong = f"{row.errors:,} of {row.bits:,} bits wrong"
            lines.append(f"  {row.detector:<12} {received}{wrong}{notes}")
        encoding = sys.stdout.encoding or "utf-8"
        print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    log.info("Wrote %s", options.out / FILES[0])

"""Measure error rates that are too small to count, by importance sampling and splitting."""

import argparse

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.experiments import rare_error_rates
    from chemrx.link.rare.rates import FILES, row_name
    from chemrx.plots.rare import plot_rare

    figures = ("rare.png", "rare.pdf")
    with output_folder(options.out, (*FILES, *figures), options.force) as folder:
        result = rare_error_rates(config, options.threads, progress=True)
        result.save(folder)
        plot_rare([folder / name for name in figures], result.table, config)
    for row in result.table.to_dict("records"):
        rate = f"{row['ber']:.3g} ({row['ber_low']:.3g} to {row['ber_high']:.3g})"
        said = rate if row["ber"] >= 0 else f"at most {row['ber_high']:.2g}"
        name = row_name(row["detector"], row["receptors"], row["time"])
        how = f"by {row['method']}, " * (row["method"] != "none")
        counted = f"counting alone gives at most {row['counted_bound']:.2g}"
        print(f"{name}: {said}, {how}from {row['runs']:,} simulated runs; {counted}")
    log.info("Wrote %s", options.out / FILES[0])

"""Run one textbook experiment, and draw it against its theory."""

from chemrx.config import load_config
from chemrx.design.link import DesignedLink
from chemrx.experiments import error_rates, stream_rates
from chemrx.link.checks import checked
from chemrx.plots.error_rates import plot_error_rates
from chemrx.plots.stream import plot_stream
from chemrx.plots.textbook import plot_sampled_means
from chemrx.studies.textbook import sampled_means
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running
from chemrx.workflow.textbook import EXPERIMENTS

with running() as job:
    config = load_config(job.input("config"), {"seed": job.config.seed})
    (title, command), figures = EXPERIMENTS[job.wildcards["experiment"]], job.outputs["figures"]
    if command == "channel":
        table = sampled_means(checked(DesignedLink(config)))
        plot_sampled_means(figures, table, title)
    elif command == "stream":
        table = stream_rates(config).table
        plot_stream(figures, table)
    else:
        table = error_rates(config).table
        plot_error_rates(figures, {config.ber.engine: table}, config.symbols.count)
    write_csv(job.output("table"), table)
    write_provenance(job.output("provenance"), config.resolved(), {})

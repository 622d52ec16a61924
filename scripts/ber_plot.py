"""Draw both engines' error rates in one figure."""

import pandas as pd

from chemrx.link.counted.scoring import error_table
from chemrx.link.counted.tally import Tally
from chemrx.link.prepared import NO_CIRCUIT
from chemrx.plots.error_rates import plot_error_rates
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    ber = job.config.ber
    tables = {str(ber.engine): pd.read_csv(job.input("table"))}
    if shards := job.inputs.get("check"):
        check = error_table(sum(map(Tally.load, shards), Tally()), ber.times)
        tables[ber.other_engine] = check[check["receptors"] != NO_CIRCUIT]
    weighted = next(map(pd.read_csv, job.inputs.get("rare", ())), None)
    symbols, readout = job.config.symbols.count, job.config.receiver.readout
    plot_error_rates(job.outputs["figure"], tables, symbols, weighted, readout)
    write_csv(job.output("table"), pd.concat(tables, names=["engine"]).reset_index("engine"))

"""Write the one HTML report."""

import pandas as pd

from chemrx.report.link import LinkSummary
from chemrx.report.page import write_report
from chemrx.workflow.job import running
from chemrx.workflow.parts import models_of

with running() as job:
    rare = None
    if files := job.inputs.get("rare"):
        table, notes = (pd.read_csv(file, dtype={"time": float}) for file in files)
        rare = table.merge(notes.astype(table.dtypes[:3]), how="left").fillna({"note": ""})
    link = LinkSummary(job.config, pd.read_csv(job.input("rates")), models_of(job), rare)
    # Figures come under the title of their topic.
    topics = {
        name.removeprefix("topic "): figures
        for name, figures in job.inputs.items()
        if name.startswith("topic ")
    }
    claims = next(iter(job.inputs.get("claims", ())), None)
    write_report(
        job.output("page"), link, claims, topics, job.inputs["captions"], job.inputs["records"]
    )

"""Write the one HTML report."""

from chemrx.report.page import write_report
from chemrx.workflow.job import running

with running() as job:
    # Figures come under the title of their topic.
    topics = {
        name.removeprefix("topic "): figures
        for name, figures in job.inputs.items()
        if name.startswith("topic ")
    }
    claims, captions = job.input("claims"), job.inputs["captions"]
    write_report(job.output("page"), claims, topics, captions, job.inputs["records"])

# One page for the default target: the claims, the figures by topic, and the provenance.
from pathlib import Path

REPORT = "results/report.html"
REPORT_TOPICS = {
    "Error rates": BER_FIGURES,
    **{
        title: expand("results/paper/{stem}.png", stem=stems)
        for title, stems in PAPER_TOPICS.items()
    },
    "The promoter": FIT_FIGURES,
    "The exported models": EXPORT_FIGURES,
}
REPORT_FIGURES = [Path(figure) for figures in REPORT_TOPICS.values() for figure in figures]


use rule base as report with:
    input:
        **{f"topic {title}": figures for title, figures in REPORT_TOPICS.items() if figures},
        claims=rules.paper_claims.output.explained,
        captions=[bundle() / "workflow" / "report" / f"{f.stem}.txt" for f in REPORT_FIGURES],
        records=list(dict.fromkeys(f.with_name("provenance.json") for f in REPORT_FIGURES)),
    output:
        page=REPORT,
    log:
        "logs/report.log",
    params:
        script=script("report"),


onsuccess:
    # Another target may have left an older report behind, which is not this run's.
    if any(step.name == "report" for step in workflow.dag.jobs):
        print(f"The report is {Path(REPORT).resolve()}")

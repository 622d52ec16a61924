# One page for the default target: the link, the paper's claims, figures by topic, and provenance.
from pathlib import Path

from chemrx.circuit.cell import is_cell
from chemrx.config.rare_jobs import in_ber

REPORT = "results/report.html"
# The paper and the export need a circuit with one input, and say nothing of a cell.
WITH_PAPER = HAS_CIRCUIT and not (CONFIG.channel.kinds or is_cell(CONFIG))
REPORT_TOPICS = {"rates": BER_FIGURES}
if WITH_PAPER:
    REPORT_TOPICS |= {
        "circuit": EXPORT_FIGURES,
        **{
            title: expand("results/paper/{stem}.png", stem=stems)
            for title, stems in PAPER_TOPICS.items()
        },
        "The promoter": FIT_FIGURES,
    }
REPORT_FIGURES = [Path(figure) for figures in REPORT_TOPICS.values() for figure in figures]


use rule base as report with:
    input:
        **{f"topic {title}": figures for title, figures in REPORT_TOPICS.items() if figures},
        rates=rules.plot.output.table,
        rare=["results/rare/rare.csv", "results/rare/rare_notes.csv"] * in_ber(CONFIG),
        models=DESIGNS if HAS_CIRCUIT else [],
        sources=RECEIVER_FILES,
        claims=[rules.paper_claims.output.explained] * WITH_PAPER,
        captions=[bundle() / "workflow" / "report" / f"{f.stem}.txt" for f in REPORT_FIGURES],
        records=list(dict.fromkeys(f.with_name("provenance.json") for f in REPORT_FIGURES)),
    output:
        page=REPORT,
    log:
        "logs/report.log",
    params:
        script=script("report"),
        settings=settings(*LINK_KEYS, "detection", "ber"),


onsuccess:
    # Another target may have left an older report behind, which is not this run's.
    if any(step.name == "report" for step in workflow.dag.jobs):
        print(f"The report is {Path(REPORT).resolve()}")

"""The rare error rates of one detector and receptor count."""

from chemrx.design.link import DesignedLink
from chemrx.link.checks import checked
from chemrx.link.rare.rates import model_digests, rare_rows
from chemrx.link.rare.targets import rare_links, targets
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running
from chemrx.workflow.parts import models_of

with running() as job:
    models, own = (
        models_of(job) or None,
        (job.wildcards["detector"], int(job.wildcards["receptors"])),
    )
    links = [
        link if models else checked(link) for link in rare_links(job.config, DesignedLink, models)
    ]
    wanted = [t for link in links for t in targets(link) if (t.detector, t.receptors) == own]
    digests = [next(iter(model_digests([target]).items()), ("", "")) for target in wanted]
    rows = rare_rows(wanted)
    rows[["model", "digest"]] = digests
    write_csv(job.output("table"), rows)

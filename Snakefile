include: "workflow/rules/common.smk"
include: "workflow/rules/base.smk"
include: "workflow/rules/ber.smk"
include: "workflow/rules/rare.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/decode.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/receivers.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/textbook.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        BER_TARGETS,
        [PAPER_TARGETS, FIT_TARGETS, EXPORT_TARGETS] if WITH_PAPER else [],
        REPORT,

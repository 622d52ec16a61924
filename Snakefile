include: "workflow/rules/common.smk"
include: "workflow/rules/fit.smk"

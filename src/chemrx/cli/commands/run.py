"""Run the workflow in the current folder, on all cores unless you say otherwise.

Targets and flags go to Snakemake: chemrx run export --cores 2, or chemrx run --profile slurm.
"""

import argparse

FORWARDS_ARGUMENTS = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "chemrx run [TARGET ...] [SNAKEMAKE FLAG ...]"
    parser.epilog = (
        "snakemake --help lists the flags, and chemrx run --list-target-rules the targets."
    )


def run(options: argparse.Namespace) -> int:
    from chemrx.workflow.launch import launch

    return launch(options.rest)

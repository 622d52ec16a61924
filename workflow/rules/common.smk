from chemrx import sbml
from chemrx.console import reporting
from chemrx.resources import bundle
from chemrx.workflow.project import Project

with reporting():
    project = Project(workflow)

CONFIG = project.config
ENVIRONMENT = str(bundle() / "environment.yml")
FIGURE_FORMATS = [".png", ".pdf"]

settings = project.settings
script = project.script


def job(wildcards, input, output, threads):
    return project.job(wildcards, input, output, threads)


def model_files(path):
    with reporting():
        return sbml.model_files(path)


def on_demand(find_files):
    """Input files found only at need, so that a broken model stops only the targets that use it."""

    def files(wildcards):
        with reporting():
            return find_files(CONFIG)

    return files


onstart:
    with reporting():
        project.check()


onerror:
    with reporting():
        project.repeat_errors()

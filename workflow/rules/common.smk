from chemrx.console import reporting
from chemrx.resources import bundle
from chemrx.sbml import model_files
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

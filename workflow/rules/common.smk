from functools import cache

from chemrx.circuit.source import module_files, receiver_sources
from chemrx.config import load_config
from chemrx.config.purposes import warn_of_unused
from chemrx.config.root import LINK_KEYS
from chemrx.recording import request as decode_request
from chemrx.sbml import model_files
from chemrx.support.console import reporting
from chemrx.support.resources import bundle
from chemrx.workflow.project import Project

with reporting():
    project = Project(workflow)

CONFIG = project.config
FIGURE_FORMATS = [".png", ".pdf"]

settings = project.settings
script = project.script
fingerprint = project.fingerprint


def job(wildcards, input, output, threads):
    return project.job(wildcards, input, output, threads)


def on_demand(find_files):
    """Input files found only at need, so that a broken model stops only the targets that use it."""

    def files(wildcards):
        with reporting():
            return find_files(CONFIG)

    return files


@cache
def warn_once(command):
    with reporting():
        warn_of_unused(CONFIG, command)
    return []


def answers(command):
    """No input files, but a warning of sections that the result leaves unused, even if it is done."""
    return lambda wildcards: warn_once(command)


def config_files(path):
    """Another config, and the files that it names."""
    with reporting():
        other = load_config(path)
        return [path, *other.channel.files, *receiver_sources(other)]


def fingerprint_on_demand(folder, *finders):
    """The fingerprint of the files that `on_demand` finds. The folder may have wildcards."""

    def file(wildcards):
        files = [path for finder in finders for path in on_demand(finder)(wildcards)]
        return fingerprint(folder.format(**wildcards), files)

    return file


@cache
def recordings():
    with reporting():
        return decode_request.recordings_in(CONFIG)


def recording_config(wildcards):
    with reporting():
        return decode_request.config_for(CONFIG, recordings()[wildcards.name])


def recording_files(wildcards):
    with reporting():
        config = recording_config(wildcards)
        return [recordings()[wildcards.name], *receiver_sources(config), *module_files(config)]


onstart:
    with reporting():
        project.check()


onerror:
    with reporting():
        project.repeat_errors()

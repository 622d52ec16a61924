"""A result that answers another question than the config asks comes with a warning."""

import re
import subprocess
import sys

import pytest

import chemrx
from chemrx.cli import main
from chemrx.config.purposes import unused_findings
from chemrx.errors import log
from chemrx.support.resources import bundle

STREAM, SWEEP, DESIGN = {"stream.periods": 10}, {"sweep.values.seed": [1, 2]}, {"design.runs": 50}
# A box has no radius. So a command that fails to warn is refused, and does no long work.
BROKEN = {"channel.radius": 1}
EXAMPLES = sorted((bundle() / "examples").rglob("*.yaml"))


class Warned(BaseException):
    """Ends a command at its first warning, before the work."""


@pytest.fixture
def stopping(monkeypatch):
    def stop(_, finding):
        raise Warned(str(finding))

    monkeypatch.setattr(log, "warning", stop)


@pytest.mark.parametrize(
    "function, command, sections",
    [
        ("error_rates", "ber", [STREAM, SWEEP, DESIGN, {"rare.stream": True}]),
        ("rare_error_rates", "rare", [STREAM, SWEEP, DESIGN]),
        ("stream_rates", "stream", [SWEEP, DESIGN]),
        ("run_sweep", None, [STREAM, DESIGN]),
        ("best_receiver", "design", [SWEEP]),
        ("design_receiver", "circuit", [STREAM, SWEEP, DESIGN]),
        (None, "circuit --stream", [SWEEP, DESIGN]),
        ("channel_means", "channel", [SWEEP]),
        ("write_exports", "export", [SWEEP, DESIGN]),
    ],
)
def test_functions_and_commands_warn(tmp_path, stopping, function, command, sections):
    rest = ["--set", "channel.radius=1", "--out", str(tmp_path / "out")]
    for values in sections:
        ((key, value),) = values.items()
        words = rf"^{key.partition('.')[0]}\S*: `{command or 'sweep'}` does not use it"
        folder = [tmp_path] * (command == "export")
        if function:
            with pytest.raises(Warned, match=words):
                getattr(chemrx, function)(chemrx.load_config(None, values).updated(BROKEN), *folder)
        if command:
            with pytest.raises(Warned, match=words):
                main([*command.split(), "--set", f"{key}={value}", *rest])


def test_a_sweep_beside_a_stream_is_told_by_check_and_by_the_run(cases, caplog):
    file = cases / "links/stream_sweep.yaml"
    (finding,) = (found for found in chemrx.check_file(file) if "`sweep`" in found.problem)
    assert (finding.line, finding.severity) == (4, "warning")
    chemrx.run_sweep(chemrx.load_config(file, {"ber.runs": 20}))
    assert caplog.text.count("no intersymbol interference") == 1


def test_each_workflow_target_warns_even_in_a_dry_run(tmp_path):
    (tmp_path / "config.yaml").write_text("stream: {length: 9}\nsweep: {values: {seed: [1, 2]}}")
    command = [sys.executable, "-m", "chemrx", "run", "ber", "rare", "sweep", "design", "export"]
    done = subprocess.run([*command, "-n"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sorted(re.findall(r"warning: (\w+): `(\w+)` does not", done.stderr)) == [
        *(("stream", name) for name in ("ber", "rare", "sweep")),
        *(("sweep", name) for name in ("ber", "design", "export", "rare")),
    ]


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.stem)
def test_an_example_has_no_warning_under_the_command_of_its_header(file):
    commands = re.findall(r"^#.*?(?:chemrx (?:run )?|snakemake )(\w+) ", file.read_text(), re.M)
    assert commands
    assert not [f for name in commands for f in unused_findings(chemrx.load_config(file), name)]


def test_what_a_command_does_use_is_not_warned_of():
    for command in ("ber", "rare", "sweep", "stream", "design", "export", "circuit", "channel"):
        assert not unused_findings(chemrx.load_config(bundle() / "config.yaml"), command)
    assert not unused_findings(chemrx.load_config(None, STREAM | {"rare.stream": True}), "rare")


def test_the_steps_within_a_design_do_not_warn_of_its_own_sections():
    quick = {"design": {"runs": 20, "circuits": "counter"}, "receiver.tuning_runs": 20}
    config = chemrx.load_config(bundle() / "examples/design_on_off.yaml", quick)
    said = []
    with pytest.MonkeyPatch.context() as patch:
        # The design gathers the warnings of its steps, so they would not reach the log.
        patch.setattr("chemrx.config.purposes.enforce", said.extend)
        chemrx.best_receiver(config)
    assert not said

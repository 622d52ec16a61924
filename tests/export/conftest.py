import basico
import pytest

from chemrx.config import load_config
from chemrx.export.folder import write_exports


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """The folder of the default export."""
    folder = tmp_path_factory.mktemp("my export")
    write_exports(load_config(), folder)
    return folder


@pytest.fixture
def copasi():
    """Load SBML text in COPASI. The result runs it, and gives the count of each species."""

    def load(sbml):
        model = basico.load_model_from_string(sbml)

        def run(until, intervals, method="deterministic", **options):
            if method == "deterministic":
                options = {"r_tol": 1e-9, "a_tol": 1e-11}
            else:
                options["use_seed"] = True
            table = basico.run_time_course(
                model=model,
                duration=until,
                intervals=intervals,
                method=method,
                use_numbers=True,
                use_sbml_id=True,
                max_steps=10**7,
                **options,
            )
            assert len(table) == intervals + 1
            return table

        return run

    return load

import subprocess
import sys

SLOW = {"scipy.stats", "scipy.interpolate", "roadrunner", "tellurium", "snakemake", "pint", "sympy"}


def imported_by(*arguments):
    code = "import sys; from chemrx.cli import main; assert not main(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_commands_import_no_slow_library_that_they_do_not_use(tmp_path):
    assert not imported_by("init", tmp_path) & {*SLOW, "numpy", "pydantic"}
    needed = imported_by("ber", "--out", tmp_path / "out", "--set", "ber.runs=2")
    assert "numba" in needed and not needed & SLOW

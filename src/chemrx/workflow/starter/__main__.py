"""Run a job's script with the chemrx that this lies in: `python starter SCRIPT [ARGUMENT …]`.

Under `--sdm conda` the job's environment has no chemrx. Python puts this folder on the import path,
for worker processes too. The package's own parent may hold another environment's libraries.
"""

import runpy
import sys

from chemrx.support.startup import start_quickly

start_quickly()
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")

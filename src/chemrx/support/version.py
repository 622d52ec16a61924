"""The version, which a job needs even where chemrx is not installed, as under `--sdm conda`."""

VERSION = "0.1.0"

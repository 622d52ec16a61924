"""Each module here is a command, with `add_arguments(parser)` and `run(options)`."""

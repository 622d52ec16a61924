"""Every problem of a model or a config at once, from the checks that guard each result."""

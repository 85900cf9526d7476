"""One module for each subcommand, with `add_arguments` and `run`. `groundwatch.cli` lists them.

`serve` is a short one to start with.
"""

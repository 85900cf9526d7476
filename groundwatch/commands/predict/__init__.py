"""The subcommands of `groundwatch predict`.

Start with `output`, which they all give their results through.
"""

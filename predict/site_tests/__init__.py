"""From hammer tests and measured passages to a site's LSR and FDL.

Start with `mobility`, then `line_source` and `pass_by`.
"""

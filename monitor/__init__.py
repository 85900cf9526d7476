"""What a hub does with its samples and its record. It reads no flag and no configuration file.

Start with `sample_flow`, then `pipeline`.
"""

"""What `groundwatch check` tries.

Start with `hub` or `station`.
"""

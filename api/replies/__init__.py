"""What routes share in answering: JSON views, downloads and refusals.

Start with `views`.
"""

"""The response of layered soil to a buried force.

Start with `profile`, then `response`.
"""

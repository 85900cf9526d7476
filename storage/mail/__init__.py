"""The mailer's tables: what waits, what was sent, subscriptions and silences.

A mail passes `intake`, `items` and `outbox`, in that order.
"""

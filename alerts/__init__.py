"""Mail and the webhook: who is told what and when, and composing and sending it.

Start with `mailer`, which runs the stages in turn.
"""

"""What one channel can tell by itself: when something stood out, and whether it was like a train.

Start with `finder`.
"""

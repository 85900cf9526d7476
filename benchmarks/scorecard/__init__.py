"""Scores the verdicts against known truth. Run: python -m benchmarks.scorecard [PART...]"""

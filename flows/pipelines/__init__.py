"""The three pipelines, free of Prefect.

In each, `pipeline.py` has `prepare`, which checks a study before any long work, and `run`, the
sequence of steps that both the flow and the direct run follow. `steps.py` has those steps.
"""

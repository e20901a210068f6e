"""The steps of each pipeline, as plain functions that need no Prefect."""

"""The parts of `drcore serve`: the Prefect server, the deployments and the report server."""

"""What the flows need of Prefect: tasks, artifacts, notifications, the connection, serving."""

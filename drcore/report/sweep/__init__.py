"""A sweep's page, and its figures as text."""

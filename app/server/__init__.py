"""Run the service as processes: the database, the API and supervised workers."""

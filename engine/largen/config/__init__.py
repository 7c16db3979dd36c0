"""From YAML and typed values to a table of jobs."""

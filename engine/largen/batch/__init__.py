"""From a table of jobs to a results file: plan, resume and farm out."""

"""Tables, pictures and CSV. They read results, and nothing else."""

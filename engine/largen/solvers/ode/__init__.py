"""Systems of second-order ODEs, many cases at a time."""

"""The ranks of a run: how they find each other, take chunks, and save their work."""

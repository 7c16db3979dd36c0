"""The methods that keep two-time functions, and integrate over their whole history."""

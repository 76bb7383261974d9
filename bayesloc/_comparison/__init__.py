"""Several velocity models on the same picks."""

"""The annealer that moves whole trains."""

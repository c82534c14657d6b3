"""D-Wave's simulated samplers, and embeddings in its chips."""

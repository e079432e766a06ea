"""The agent on real equipment: one loop over a list of devices, which send one bid together."""

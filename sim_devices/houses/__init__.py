"""Virtual houses, after GridLAB-D: from base parameters to temperatures and power."""

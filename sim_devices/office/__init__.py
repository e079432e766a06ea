"""Simulated office buildings, which differ from their bidders' model by sun, people and noise."""

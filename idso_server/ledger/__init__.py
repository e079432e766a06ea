"""The record of a market: its rounds, what each device drew in them, and the bills."""

"""The world around the thermostats: houses, weather, scenarios, reports and the test bench."""

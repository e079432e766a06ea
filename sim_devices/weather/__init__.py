"""The weather that houses stand in: read from a publisher's file, or generated."""

from sim_devices.weather.files import read_weather, write_weather
from sim_devices.weather.generated import generated_weather
from sim_devices.weather.weather import Conditions, Weather

__all__ = ["Conditions", "Weather", "generated_weather", "read_weather", "write_weather"]

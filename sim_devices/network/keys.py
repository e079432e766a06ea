"""The scenario's table `[network]`."""

from protocol.config import Section


class NetworkKeys(Section):
    pass

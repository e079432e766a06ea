"""The scenario's table `[wholesale]`."""

from protocol.config import Section


class WholesaleKeys(Section):
    pass

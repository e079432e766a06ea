"""The scenario's table `[homes]`."""

from protocol.config import Section


class HomesKeys(Section):
    pass

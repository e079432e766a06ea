"""The scenario's table `[office]`."""

from protocol.config import Section


class OfficeKeys(Section):
    pass

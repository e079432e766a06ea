"""Virtual equipment that looks real to an unchanged agent, and judges what the agent does."""

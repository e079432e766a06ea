"""The resident's wishes, and three ways to them: a command, a page, and Home Assistant."""

"""The errors that a user can cure. Their text names the place, the cause and the cure."""


class MonitorError(Exception):
    """Base of every error that is raised on purpose."""


class InputError(MonitorError):
    """A file, port or stream cannot be used."""


class ConfigError(MonitorError):
    """A flag, variable, configuration file or scenario is wrong."""

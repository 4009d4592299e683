"""A vertical coordinate that is not pressure."""

from ensloc.core.vertical import HEIGHT

__all__ = ["HEIGHT"]

"""The module that ZEN-garden loads through the `zen_storage` entry point."""

from .host.version import require_supported_host

require_supported_host()

from .host.run.hooks import Config  # noqa: E402  (other releases lack what this imports)

__all__ = ["Config"]

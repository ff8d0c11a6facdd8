"""`zen-storage run`: a ZEN-garden run with the plugin on."""

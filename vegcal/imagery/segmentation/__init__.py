"""From a photograph to a mask."""

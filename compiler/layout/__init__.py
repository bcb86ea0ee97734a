"""Where things stand: layout families, ports and placement."""

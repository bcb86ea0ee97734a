"""What long work says of itself, through the `edpc` logger: progress at level INFO, and notices at WARNING."""

import logging

log = logging.getLogger("edpc")

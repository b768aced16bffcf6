"""The link between a pendant and a host, as docs/protocol.md lays it out. Both sides use this code."""

"""All that differs by platform: buses, clock, pins and radio."""

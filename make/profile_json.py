"""Checks a profile and writes it as JSON, since a board has no TOML reader: `profile_json.py PROFILE OUT`."""

import json
import sys
from pathlib import Path

from kinelet_device import profile
from kinelet_device.text import TextError

try:
    Path(sys.argv[2]).write_text(json.dumps(profile.load(sys.argv[1])), encoding="utf-8")
except TextError as error:
    sys.exit(f"error: {error}")

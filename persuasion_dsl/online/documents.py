"""The type of what is stored."""

from typing import Any

# A JSON object. Nothing is known of one that came from a file, so its reader checks each part where it is used.
Json = dict[str, Any]

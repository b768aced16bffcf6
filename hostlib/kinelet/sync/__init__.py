"""The host's side of the link: finding a pendant, proving the secret, and fetching its log."""

from kinelet.sync.contact import connect
from kinelet.sync.download import Synced, download
from kinelet.sync.memory import sync_in_memory
from kinelet.sync.pendant import Pendant

__all__ = ["Pendant", "Synced", "connect", "download", "sync_in_memory"]

from measurements.inventory.models.benches import Bench, KitItem, Listing, new_seed
from measurements.inventory.models.devices import Device, Paper, Recall, StandardRevision, with_history
from measurements.inventory.models.instruments import Instrument, Maintenance

__all__ = [
    "Bench",
    "Device",
    "Instrument",
    "KitItem",
    "Listing",
    "Maintenance",
    "Paper",
    "Recall",
    "StandardRevision",
    "new_seed",
    "with_history",
]

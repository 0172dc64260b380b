from measurements.inventory.models.benches import Bench, KitItem, Listing, new_seed
from measurements.inventory.models.devices import Device, Paper, Recall, StandardRevision, with_history
from measurements.inventory.models.instruments import EMULATOR, Instrument, Maintenance, SwitchPort

__all__ = [
    "EMULATOR",
    "Bench",
    "Device",
    "Instrument",
    "KitItem",
    "Listing",
    "Maintenance",
    "Paper",
    "Recall",
    "StandardRevision",
    "SwitchPort",
    "new_seed",
    "with_history",
]

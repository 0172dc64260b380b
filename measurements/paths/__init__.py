"""The path calculator: a source, two-ports and a load, joined as a signal-flow graph."""

"""The network: reservoirs and their topologies, the readout, and measures of stability. Start at `esn`."""

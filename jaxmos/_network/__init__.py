"""The one nodal solver: for a model's internal nodes, for subcircuits and for Verilog-A modules."""

from jaxmos._network.network import Balance, Network, Source, Terminals

__all__ = ["Balance", "Network", "Source", "Terminals"]

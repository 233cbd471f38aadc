"""The one nodal solver: for internal nodes, subcircuits and Verilog-A modules."""

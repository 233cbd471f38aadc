"""Reading and writing Verilog-A. See docs/veriloga.md.

A source passes through `preprocess` and `parse` once. For each set of switches, `analog` then carries it out on a
`graph`, `circuit` and `system` form its equations, `stages` splits them, and `program` hands them to JAX.
"""

from jaxmos._veriloga.model import VerilogA, module_from, read_modules

__all__ = ["VerilogA", "module_from", "read_modules"]

"""What runs tell: totals, the critical path and the physical cost."""

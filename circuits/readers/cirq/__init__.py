"""Cirq's circuits. Nothing imports this unless it is handed one, so Cirq need not be installed."""

"""Qiskit's circuits and gates."""

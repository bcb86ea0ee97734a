"""Qualtran's bloqs. Nothing imports this unless it is handed one, so Qualtran need not be installed."""

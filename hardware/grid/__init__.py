"""Layouts of surface-code patches, and their files."""

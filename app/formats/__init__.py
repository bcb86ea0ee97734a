"""Other tools' schedules, read and written."""

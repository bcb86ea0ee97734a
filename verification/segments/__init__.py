"""What each Clifford segment of a legal schedule does."""

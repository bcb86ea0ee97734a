"""From any gate to Clifford+T: exactly where that can be done, and otherwise within an error budget."""

"""The classical side of runs: the outcomes of measurements, and the branches and iterations that follow from them."""

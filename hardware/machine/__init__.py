"""The machine round the grid: factories, presets and error models."""

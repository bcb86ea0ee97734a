"""OpenQASM 2 and 3, read as one language: the second version is very nearly a part of the third."""

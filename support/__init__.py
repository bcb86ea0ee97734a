"""What knows nothing of quantum computers: files as people save them, errors, limits and kernels."""

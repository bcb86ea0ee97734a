"""Other tools' schedules, read and written.

To read another compiler's schedules, follow `wisq.py`: make timed paths, and let the lowering add the frames.
"""

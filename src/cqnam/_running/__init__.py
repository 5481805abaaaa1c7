"""Running a method: its settings, and the workers, checkpoints and progress of long jobs."""

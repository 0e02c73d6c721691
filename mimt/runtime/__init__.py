"""What the stages need of the machine: threads, child programs, memory, model files and progress."""

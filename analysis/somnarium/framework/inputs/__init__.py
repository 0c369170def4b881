"""What an analysis is told of one recording: its source, stages, limits and faults."""

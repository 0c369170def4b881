"""Work that cannot be lost: the claimed row, the queue that hints at it, and the sweeping."""

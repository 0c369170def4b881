"""The clean epochs that an analysis is handed."""

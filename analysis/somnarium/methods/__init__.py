"""The mathematics: arrays and tables in and out. No page, no task, no file."""

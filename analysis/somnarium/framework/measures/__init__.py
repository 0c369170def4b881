"""The table of measures, with means by stage and period, and places on the scalp."""

"""Questions across nights: one engine for groups, conditions, their interaction and slopes."""

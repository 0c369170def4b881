"""The pages that draw on several apps, the routes, and what applies to every request."""

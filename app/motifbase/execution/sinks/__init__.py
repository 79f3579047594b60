"""Where a query's rows end up."""

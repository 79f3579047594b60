"""Properties, from the text of JSON objects to typed columns."""

"""Edge and vertex tables: delimited text and Parquet."""

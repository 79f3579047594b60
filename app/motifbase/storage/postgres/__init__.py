"""The database itself: the embedded server, connections, the schema, backups."""

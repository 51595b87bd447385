"""The checkpoint file, and the migration of its older format."""

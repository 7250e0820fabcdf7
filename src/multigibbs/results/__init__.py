"""The classes that users get back, and reopening them from a store."""

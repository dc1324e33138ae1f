"""A made-up head, and scans of any head with a known pose."""

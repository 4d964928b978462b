"""The store stage as a writer: in batches, and as a service."""

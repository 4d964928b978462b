"""The ingest stage: recordings and messages in, checked samples out."""

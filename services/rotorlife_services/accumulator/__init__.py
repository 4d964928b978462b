"""The accumulator stage on a stream: open runs, silent feeds, and state that moves between workers."""

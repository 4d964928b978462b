from rotorlife.spans import Spans


def deliver(store, *tables):
    """Store each table as a recording of its own, and return the history."""
    for table in tables:
        store.add_samples(table)
        store.settle(Spans.of_samples(table))
    return store.read_history()

"""The two CACC laws as V2V delay and loss grow."""

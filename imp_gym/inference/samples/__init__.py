"""The filter over the weighted samples of any law."""

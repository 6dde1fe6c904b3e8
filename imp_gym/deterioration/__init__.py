"""The laws of deterioration."""

"""The Gymnasium adapters of the simulator."""

"""The filter that keeps each crack's growth parameters."""

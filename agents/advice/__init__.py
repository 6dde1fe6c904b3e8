"""The plan and the schedule for a real structure."""

"""A single component as linear algebra, and any policy's exact cost on it."""

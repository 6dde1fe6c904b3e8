"""A crack's failure probabilities at real times, from the closed form of its growth."""

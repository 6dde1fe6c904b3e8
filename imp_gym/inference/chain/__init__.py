"""The filter over Markov chains."""

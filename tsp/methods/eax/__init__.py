"""Edge-assembly crossover (Nagata and Kobayashi, 2013), at a cost that follows what it changes."""

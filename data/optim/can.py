"""An objective with two constraints: the least metal for a can, in centimetres."""

import math


def design(x):
    radius, height = x
    area = 2 * math.pi * radius * (radius + height)
    volume = math.pi * radius**2 * height
    return [area, 1 - volume / 330, radius - 3.3]  # It holds 330 ml, and fits a hand.

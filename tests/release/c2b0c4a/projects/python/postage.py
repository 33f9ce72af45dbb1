"""Prints the price of a parcel, from its weight and the distance."""

import sys


def price(grams, distance):
    cents = 80 if grams <= 100 else 150
    if grams > 500:
        cents += (grams - 500) // 10
    if distance > 300 and grams > 20:
        cents = cents * 2
    return min(cents, 500)


print(price(int(sys.argv[1]), int(sys.argv[2])))

"""The life equations, as short pure functions, from which all damage is computed. `lg` is the base-10 logarithm.

A `Quantity` is a number or a numpy array. A `Table` is an array of (x, y) rows with x rising.
"""

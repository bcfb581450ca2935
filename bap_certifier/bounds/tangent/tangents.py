"""Tables of tangents, whose rows are `source, departure, target, arrival, length`.

Sources and targets are *lanes*: lane `2 a` runs anticlockwise along arc `a`, and lane `2 a + 1` clockwise.
Departures and arrivals are *places*: metres along the lane from the arc's middle. A *link* is a tangent
from a point, and has twice the point's number as its source.
"""

SOURCE, DEPARTURE, TARGET, ARRIVAL, LENGTH = COLUMNS = range(5)  # `Tangent` in tangent_rows.pxd
